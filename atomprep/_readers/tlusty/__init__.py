"""The model atoms and tables of TLUSTY and SYNSPEC."""
