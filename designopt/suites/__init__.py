"""Benchmark functions from the literature."""
