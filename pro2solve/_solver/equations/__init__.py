"""The unknowns of a model atmosphere, the residuals of its equations, and their local Jacobian."""
