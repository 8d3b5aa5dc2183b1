"""The accuracy of spectra."""
