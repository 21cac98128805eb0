"""CSV and reports from the window."""
