"""Connectivity matrices, their group mean, thresholds and node roles."""
