"""Variograms: the models, their notation, and their estimates from samples."""
