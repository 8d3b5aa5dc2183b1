"""Lines and superlines."""
