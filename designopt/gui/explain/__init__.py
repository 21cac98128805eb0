"""The Explain tab: reasons, sweeps, maps and tolerances, all worked out in the background."""
