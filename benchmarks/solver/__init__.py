"""The solver's methods and its extended models."""
