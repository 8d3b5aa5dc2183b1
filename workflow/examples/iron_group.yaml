# A hot subdwarf blanketed by the iron group, as one generic atom in four stages. It needs Kurucz's
# lists for Ca to Ni in stages IV to VII: see docs/reference/recipes.md.
teff: 60000
logg: 6.0
number_fractions: {H: 1, He: 0.1, Fe: 4e-5} # With this recipe, Fe is the whole group.
microturbulence: 10
ions: [H I, He I, He II, Fe IV, Fe V, Fe VI, Fe VII]
recipes: {Fe: recipes/iron_group.yaml}
blanketing: odf
spectrum: {start: 1300, end: 1400}
