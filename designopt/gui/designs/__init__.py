"""The table of designs, below the plots."""
