"""The toolbox group Exploration and validation."""
