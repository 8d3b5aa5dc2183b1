"""Measurements that are too long for the tests. Each file is a command."""
