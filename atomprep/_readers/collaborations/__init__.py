"""The formats of the Opacity Project, TOPbase and ADAS."""
