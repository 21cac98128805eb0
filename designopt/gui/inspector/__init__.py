"""The selected design, at the right."""
