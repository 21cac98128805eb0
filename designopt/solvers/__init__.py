"""The search methods, and the operators and constraint rules that they share."""
