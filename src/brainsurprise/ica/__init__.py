"""Spatial ICA, the classification of its components, and their removal."""
