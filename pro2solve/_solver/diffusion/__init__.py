"""Abundances from the forces on each element: levitation, and a hydrogen layer."""
