"""The Problem tab: every edit goes to the problem file, whose text is the only state."""
