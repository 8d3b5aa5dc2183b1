"""What a run has to build: its models, their ions and their atoms."""
