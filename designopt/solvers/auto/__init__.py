"""The automatic solver: evolution finds the region, and gradient steps finish."""
