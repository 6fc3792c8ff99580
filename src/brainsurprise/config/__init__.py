"""Typed options, read from presets, TOML files and flags."""
