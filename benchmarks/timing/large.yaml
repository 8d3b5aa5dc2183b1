# A model of the size of a real blanketed one, for `speed.py large`. Only Fe VI has all its lines.
teff: 45000
logg: 4.5
number_fractions:
  {H: 1, He: 0.085, C: 2.7e-4, N: 6.8e-5, O: 4.9e-4, Si: 3.2e-5, Fe: 3.2e-5, Ni: 1.7e-6}
microturbulence: 5
ions: [H I, He I, He II, C I, C II, C III, C IV, N II, N III, N IV, N V, O II, O III, O IV, O V, O VI,
       Si II, Si III, Si IV, Fe III, Fe IV, Fe V, Fe VI, Fe VII, Fe VIII,
       Ni III, Ni IV, Ni V, Ni VI, Ni VII]
