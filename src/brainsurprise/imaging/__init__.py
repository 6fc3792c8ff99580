"""Realignment, registration and segmentation of brain images."""
