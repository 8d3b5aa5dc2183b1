"""From the grey start to the converged model. `solve` lists the stages."""
