"""Checks on a run's best designs: their own scale, poles, and whether starts agree."""
