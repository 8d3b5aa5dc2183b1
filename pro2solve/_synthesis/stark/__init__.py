"""The profiles of the lines for which a Voigt profile at the laboratory wavelength will not do."""
