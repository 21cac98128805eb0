"""Our own method. Start reading at `solver.py`."""
