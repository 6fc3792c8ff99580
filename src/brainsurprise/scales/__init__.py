"""Network structure across resolutions and levels."""
