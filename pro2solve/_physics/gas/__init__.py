"""The state of the gas: its levels, its equilibrium and its layers."""
