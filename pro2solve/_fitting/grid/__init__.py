"""A folder of results as a function of the stellar parameters."""
