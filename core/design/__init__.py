"""Sampling design: where further samples would help most, and which can go."""
