"""The saved study, and the report and drawings made from it."""
