"""The real levels of a light ion, and the strengths of the lines between them."""
