"""Models from keyword arguments, and results as astropy tables. See docs/tasks/python.md."""
