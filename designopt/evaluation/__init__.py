"""Designs in, numbers out: formulas, Python functions and commands; in this process, a pool or Dask."""
