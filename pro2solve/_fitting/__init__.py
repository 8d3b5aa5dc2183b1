"""From an observed spectrum and a grid of models to the parameters of the star."""
