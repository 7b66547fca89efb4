"""Running a surface over grids and places, and judging its predictions."""
