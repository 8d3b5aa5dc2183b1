"""The accuracy of line lists and model atoms."""
