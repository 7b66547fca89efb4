"""From monitoring tables as they come to stations × dates."""
