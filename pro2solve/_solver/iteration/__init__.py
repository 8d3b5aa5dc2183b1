"""The ALI cycle: step control, acceleration and the test of convergence."""
