"""From the spectrum of a model to the pixels of an observation."""
