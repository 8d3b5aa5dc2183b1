"""Kurucz's files of levels and lines."""
