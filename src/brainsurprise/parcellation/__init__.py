"""Atlases, and the time series of their parcels."""
