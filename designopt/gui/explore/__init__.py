"""Linked plots of a run's designs, and help in choosing one."""
