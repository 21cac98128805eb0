"""One file for each paper's method."""
