"""Fitting variogram models, and choosing among them."""
