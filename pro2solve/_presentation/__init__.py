"""A result for people and for other programs: plots, the report and exports."""
