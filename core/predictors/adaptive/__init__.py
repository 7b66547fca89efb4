"""Adaptive kriging: an average of kriging models, with errors that follow the local roughness."""
