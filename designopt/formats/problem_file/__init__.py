"""The TOML problem file. `reader` turns it into a Problem, and `document` edits it."""
