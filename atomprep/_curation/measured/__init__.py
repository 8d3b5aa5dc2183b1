"""The real levels and lines behind an atom's terms, which the spectrum uses."""
