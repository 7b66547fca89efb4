"""Point patterns: intensity, quadrats and distances."""
