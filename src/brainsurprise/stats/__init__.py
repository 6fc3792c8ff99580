"""Inference on networks: stability, group differences and the effect of motion."""
