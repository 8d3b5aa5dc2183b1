"""Physical constants (CODATA 2018), for energies in cm⁻¹."""

SPEED_OF_LIGHT = 2.99792458e10  # cm s⁻¹
BOLTZMANN = 0.695034800  # cm⁻¹ K⁻¹
RYDBERG = 109737.31568  # cm⁻¹
ELECTRON_VOLT = 8065.543937  # cm⁻¹
ELECTRON_MASS = 5.48579909e-4  # atomic mass units
FINE_STRUCTURE = 7.2973525693e-3
BOHR_RADIUS = 5.29177211e-9  # cm
MEGABARN = 1e-18  # cm²
OSCILLATOR = 0.02654008854  # πe²/mc in cm² Hz
