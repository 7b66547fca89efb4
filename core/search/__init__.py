"""Finding the samples that a prediction uses."""
