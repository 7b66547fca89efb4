"""The toolbox group Kriging."""
