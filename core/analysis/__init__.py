"""Describing samples: exploration and autocorrelation."""
