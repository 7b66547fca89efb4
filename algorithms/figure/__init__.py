"""A map as a figure: its words, its layers and its print layout."""
