"""Confounds, their regression, and filtering."""
