"""The jobs of a run: which there are, and how one builds an atom or computes a batch of models."""
