"""Readers, writers and the names of output files."""
