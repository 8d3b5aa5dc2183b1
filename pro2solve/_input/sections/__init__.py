"""The parts of a model file."""
