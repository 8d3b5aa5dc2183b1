"""The scheme of Werner et al. (2003), its alternatives, and the hybrid of Hubeny & Lanz (1995)."""
