"""Confounds, regression, filtering and the rules that exclude a run."""
