"""The algorithms that turn maps and samples into figures and decisions."""
