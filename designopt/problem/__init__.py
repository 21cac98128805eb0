"""What the user states: variables, formulas, limits, and the files that hold them."""
