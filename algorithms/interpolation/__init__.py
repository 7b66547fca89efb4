"""The toolbox group Other interpolation."""
