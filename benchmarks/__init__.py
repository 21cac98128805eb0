"""Measurements for the tables in docs/. Run them from the project root, one at a time."""
