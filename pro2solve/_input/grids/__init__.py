"""The two ways to give many models in one file: tables, and lists or ranges of values."""
