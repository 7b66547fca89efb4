"""Turns coordinates into points between which Euclidean distance is the right distance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, ArrayLike, Indices
from ..support.errors import DataError
from ..support.messages import tr
from ..support.scipy_modules import KDTree, spatial

# Degrees of longitude that moving the seam must save. Data all round the globe save less, and stay as they are.
_LEAST_SEAM_SAVING = 30
# Metres. A degree of longitude has no length at a pole, and this keeps the division by it finite.
_SHORTEST_DEGREE = 1e-3


@dataclass(frozen=True)
class Ellipsoid:
    """The figure of the Earth. Passing one says that coordinates are longitude and latitude in degrees.

    The defaults are those of `WGS84`.

    Parameters
    ----------
    major : float, default 6378137.0
        The equatorial radius, in metres.
    minor : float, default 6356752.314245179
        The polar radius, in metres. Equal to `major` for a sphere.

    Examples
    --------
    >>> along_parallel, along_meridian = WGS84.metres_per_degree(60)
    >>> round(float(along_parallel)), round(float(along_meridian))
    (55800, 111412)
    """

    major: float = 6378137.0
    minor: float = 6356752.314245179

    def geocentric(self, lonlat: Array) -> Array:
        """Earth-centred Cartesian coordinates of places on the ellipsoid's surface.

        Parameters
        ----------
        lonlat : ndarray of shape (..., 2)
            Longitude and latitude, in degrees.

        Returns
        -------
        ndarray of shape (..., 3)
            Metres towards 0° and 90° east on the equator, and towards the north pole.
        """
        lon, lat = np.radians(lonlat[..., 0]), np.radians(lonlat[..., 1])
        sin, cos = np.sin(lat), np.cos(lat)
        ratio_squared = (self.minor / self.major) ** 2  # 1 − e²
        prime_vertical = self.major / np.sqrt(cos**2 + ratio_squared * sin**2)  # the radius of curvature, N
        from_axis = prime_vertical * cos
        x, y, z = from_axis * np.cos(lon), from_axis * np.sin(lon), prime_vertical * ratio_squared * sin
        return np.stack([x, y, z], axis=-1)

    def metres_per_degree(self, latitude: Array | float) -> tuple[Array, Array]:
        """The local length of a degree.

        Parameters
        ----------
        latitude : float or ndarray
            Degrees north.

        Returns
        -------
        along_parallel, along_meridian : ndarray
            Metres in a degree of longitude and in a degree of latitude, shaped like `latitude`.
        """
        lat = np.radians(latitude)
        ratio_squared = (self.minor / self.major) ** 2
        w = np.sqrt(np.cos(lat) ** 2 + ratio_squared * np.sin(lat) ** 2)
        return np.radians(self.major * np.cos(lat) / w), np.radians(self.major * ratio_squared / w**3)


WGS84 = Ellipsoid()


class Space:
    """Axes east and north at the centre of some data, plus up where the data are longitude/latitude.

    On the ellipsoid distances are chords in metres, which keeps every covariance valid and has no seam
    at the antimeridian or the poles.
    """

    def __init__(self, xy: Array, ellipsoid: Ellipsoid | None = None) -> None:
        self.ellipsoid = ellipsoid
        if ellipsoid is None:
            self.centre = np.array([(axis.min() + axis.max()) / 2 for axis in xy.T])
            return
        check_degrees(xy)
        x, y, z = ellipsoid.geocentric(xy).mean(axis=0)
        lon = np.arctan2(y, x)
        lat = np.arctan2(z * (ellipsoid.major / ellipsoid.minor) ** 2, np.hypot(x, y))
        self.centre = np.degrees([lon, lat])
        self._origin = ellipsoid.geocentric(self.centre)
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self._axes = np.column_stack([east, np.cross(up, east), up])

    def embed(self, xy: Array) -> Array:
        """(..., 2) coordinates as (..., 2) points, or (..., 3) on the ellipsoid."""
        if self.ellipsoid is None:
            return xy - self.centre
        return transform(self.ellipsoid.geocentric(xy) - self._origin, self._axes)

    def displace(self, xy: Array, offsets: Array) -> Array:
        """Each of n places moved by each of m short (east, north) distances, as (n, m, 2) coordinates."""
        if self.ellipsoid is None:
            return xy[:, None] + offsets
        scale = np.maximum(np.stack(self.ellipsoid.metres_per_degree(xy[:, 1]), axis=-1), _SHORTEST_DEGREE)
        return xy[:, None] + offsets / scale[:, None]


def build_tree(points: Array) -> KDTree:
    # Midpoint splits build several times faster than median splits and answer as fast.
    return spatial.cKDTree(points, balanced_tree=False)


def as_coordinates(xy: ArrayLike) -> Array:
    xy = np.asarray(xy, dtype=float)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise DataError(tr("Coordinates must be an array of shape (n, 2), not {shape}.", shape=xy.shape))
    return xy


def transform(points: Array, matrix: Array) -> Array:
    """points @ matrix for a tiny matrix, without BLAS, whose own threads would fight with ours."""
    result = np.empty((*points.shape[:-1], matrix.shape[1]))
    for column, weights in enumerate(matrix.T):
        total = points[..., 0] * weights[0]
        for axis in np.flatnonzero(weights[1:]) + 1:
            total += points[..., axis] * weights[axis]
        result[..., column] = total
    return result


def squared_distances(a: Array, b: Array) -> Array:
    """(..., m, n) squared distances between (..., m, d) and (..., n, d) points."""

    def along(axis: int) -> Array:
        gap = np.ascontiguousarray(a[..., axis])[..., None] - np.ascontiguousarray(b[..., axis])[..., None, :]
        gap *= gap
        return gap

    total = along(0)
    for axis in range(1, a.shape[-1]):
        total += along(axis)
    return total


def parallelogram_areas(corner: Array, one: Array, other: Array) -> Array:
    """From a corner of each and the two next to it, in any number of dimensions."""
    a, b = one - corner, other - corner
    aa, bb, ab = (np.einsum("...d,...d->...", u, v) for u, v in ((a, a), (b, b), (a, b)))
    return np.sqrt(np.maximum(aa * bb - ab**2, 0))


def diagonal(points: Array) -> float:
    """The length of the bounding box's diagonal."""
    return float(np.linalg.norm([np.ptp(axis) for axis in points.T]))


def not_degrees(lonlat: Array) -> Indices:
    """The rows that cannot be longitude and latitude. Longitudes may run from 0 to 360."""
    return np.flatnonzero((np.abs(lonlat[:, 0]) > 360) | (np.abs(lonlat[:, 1]) > 90 + 1e-9))


def check_degrees(lonlat: Array) -> None:
    wrong = not_degrees(lonlat)
    if len(wrong):
        raise DataError(
            tr(
                "The CRS says longitude/latitude, but ({x:.10g}, {y:.10g}) cannot be degrees. The coordinates "
                "are probably metres, or X and Y are swapped: assign the CRS that they are really in.",
                x=lonlat[wrong[0], 0],
                y=lonlat[wrong[0], 1],
            )
        )


def longitude_shift(longitude: Array | float, towards: float) -> Array:
    """The multiple of 360° that brings a longitude nearest to another."""
    return 360 * np.round((towards - np.asarray(longitude)) / 360)


def unwrapped(lonlat: Array) -> Array:
    """(n, 2) coordinates with their longitudes in one run."""
    return np.column_stack([_unwrap_longitudes(lonlat[:, 0]), lonlat[:, 1]])


def _unwrap_longitudes(longitudes: Array) -> Array:
    """Longitudes in one run, continued past 180° where the data lie across the antimeridian."""
    ordered = np.unique(longitudes)
    if len(ordered) < 2:
        return longitudes
    gaps = np.diff(ordered)
    widest = gaps.argmax()
    gap_at_seam = 360 - (ordered[-1] - ordered[0])
    if gaps[widest] < gap_at_seam + _LEAST_SEAM_SAVING:
        return longitudes
    return np.where(longitudes <= ordered[widest], longitudes + 360, longitudes)
