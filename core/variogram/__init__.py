"""Variograms: estimating, modelling and fitting them."""
