"""The composition of a star, in the notations that astronomers use."""
