"""TOML presets, one per pipeline or paper."""
