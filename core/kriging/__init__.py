"""Kriging: one solver, and each variant as a thin layer on it."""
