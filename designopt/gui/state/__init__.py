"""The open study and the work under way on it, which the parts of the window observe."""
