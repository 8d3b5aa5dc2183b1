teff: 60000
logg: 7.5
number_fractions: {H: 1, C: 1e-5}
ions: [H I, C IV]
blanketing: odf
microturbulence: 20
solver: {depths: 30}
