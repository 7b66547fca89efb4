"""Places, distances, grids and polygons, on the plane and on the ellipsoid."""
