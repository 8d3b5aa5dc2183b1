"""The best parameters, their errors, and whether to believe them."""
