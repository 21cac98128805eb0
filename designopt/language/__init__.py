"""Formulas: syntax, functions, units and the compiled graph. It knows no file and no problem."""
