"""What the user states: variables, objectives, limits and a model; and tables of designs."""
