"""Terrain and lake beds: kriging from points, lines and a shore, in patches that are blended."""
