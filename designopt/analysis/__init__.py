"""What the results mean: indicators, statistics, prices, conflicts, tolerances, choosing from a front."""
