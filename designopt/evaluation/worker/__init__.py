"""The child process in which a model runs. It imports nothing slow."""
