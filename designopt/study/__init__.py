"""The saved study: its runs, its file, and sharing that file safely."""
