"""The default scheme: Rybicki & Hummer's local equations, with a multigroup correction."""
