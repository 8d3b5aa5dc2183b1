"""The way to a converged model: the grey start, other starts, the stages, and backing off."""
