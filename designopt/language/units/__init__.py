"""Units of measurement, and how they pass through a formula's arithmetic."""
