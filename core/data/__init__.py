"""Samples, and the trends and transforms of their values."""
