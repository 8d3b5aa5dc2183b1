"""A run as its user meets it: its processes, its lock, its progress and its last words."""
