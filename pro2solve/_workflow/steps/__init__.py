"""What the rules call, one step a file."""
