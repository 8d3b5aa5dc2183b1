"""The steps of a fit: its inputs, the models that it computes, and its files."""
