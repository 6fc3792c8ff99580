"""The figures of the optional analyses."""
