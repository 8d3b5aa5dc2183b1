"""Bound-free and free-free absorption."""
