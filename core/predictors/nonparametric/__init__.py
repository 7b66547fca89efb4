"""Kernel predictors that need no variogram (Lovatto, 2022)."""
