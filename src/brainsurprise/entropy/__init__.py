"""Maximum-entropy null models and spectral entropy."""
