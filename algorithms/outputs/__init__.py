"""Writing and styling results."""
