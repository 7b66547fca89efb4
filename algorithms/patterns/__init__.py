"""The toolbox group Point patterns."""
