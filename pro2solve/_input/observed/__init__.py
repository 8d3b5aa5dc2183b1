"""Observed spectra."""
