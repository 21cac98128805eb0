"""One run: budget, pause and stop, the best-so-far archive and the history."""
