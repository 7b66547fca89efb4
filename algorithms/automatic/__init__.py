"""The toolbox group that needs no choice of method."""
