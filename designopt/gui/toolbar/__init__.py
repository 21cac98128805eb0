"""The toolbar, and the Advanced dialog behind it."""
