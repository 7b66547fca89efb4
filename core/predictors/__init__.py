"""The predictors: kriging, kernel predictors and distance weighting."""
