"""A Gaussian field with a given variogram, as a sum of waves that can be evaluated anywhere."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array, batches
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import special
from ..variogram.model import Term, Variogram, anisotropy_matrix, exponent

# For each structure. The variogram of a realisation then errs by a few per cent.
_WAVES = 2048
_TILT_WAVES = 32  # enough directions for a tilt to favour none
# The R2 low-discrepancy sequence (Roberts, 2018) steps by these: 1/p and 1/p², with p the plastic number.
_R2_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])


class WaveField:
    """`count` realisations of the model's structures, down to `resolution`, on points within `diameter`.

    They share frequencies and have independent normal amplitudes. Waves run in three dimensions, which
    serves the plane and the ellipsoid alike. `white` is the variance left to noise: nugget and finer detail.
    """

    def __init__(
        self,
        model: Variogram,
        dimensions: int,
        diameter: float,
        resolution: float,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        frequencies, variances = [np.empty((dimensions, 0))], [np.empty(0)]
        self.white = model.nugget
        for term in model.structures:
            radii, masses, rest = _radial(term, diameter / term.ratio, 100 / resolution, rng)
            frequencies.append(anisotropy_matrix(term, dimensions) @ (_directions(rng)[:dimensions] * radii))
            variances.append(masses)
            self.white += rest
        self._frequencies = np.hstack(frequencies).astype(np.float32)
        spread = np.tile(np.sqrt(np.concatenate(variances)), 2)
        self._amplitudes = (rng.standard_normal((count, len(spread))) * spread).T.astype(np.float32, order="C")

    def __call__(self, points: Array, feedback: Feedback) -> Array:
        """(n, count) values. Single precision is several times faster, and far finer than the noise."""
        waves, points = self._frequencies.shape[1], points.astype(np.float32)
        result = np.empty((len(points), self._amplitudes.shape[1]))
        features = np.empty((min(len(points), 512), 2 * waves), dtype=np.float32)
        for part in batches(len(points), 512):
            feedback.check()
            chunk = points[part]
            for rows in batches(len(chunk), 32):
                phases = chunk[rows] @ self._frequencies
                np.cos(phases, out=features[rows, :waves])
                np.sin(phases, out=features[rows, waves:])
            result[part] = features[: len(chunk)] @ self._amplitudes
        return result


def _directions(rng: np.random.Generator) -> Array:
    """(3, waves) unit vectors, of which every short run is spread evenly over the sphere."""
    up, turn = (rng.uniform(size=(2, 1)) + _R2_STEPS * np.arange(_WAVES)) % 1
    ring = np.sqrt(1 - up**2)
    return np.array([ring * np.cos(2 * np.pi * turn), ring * np.sin(2 * np.pi * turn), up])


def _radial(term: Term, diameter: float, highest: float, rng: np.random.Generator) -> tuple[Array, Array, float]:
    """Frequencies, the variance that each carries, and the variance above them all."""
    if term.family == "Sinc":
        return np.full(_WAVES, 1 / term.range), np.full(_WAVES, term.sill / _WAVES), 0.0
    power = exponent(term)
    # Waves longer than this hold a negligible share of a sill. Without a sill, they are straight across the points.
    lowest = 0.1 / diameter if power else 0.002 / term.range
    edges = np.geomspace(lowest, max(highest, 10 * lowest), 20_000)
    if power:
        # hᵖ = ∫(1 − sin(ωh)/(ωh)) · factor · ω⁻ᵖ⁻¹ dω in three dimensions.
        factor = 2 * math.gamma(2 + power) * math.sin(math.pi * power / 2) / math.pi
        above = factor * edges**-power / power
    else:
        above = _share_above(term, edges * term.range)
    # Fine scales hold little variance but decide the errors, so some waves go evenly to every scale.
    # The rest follow the root of the variance, as in stratified sampling. The balance is not critical.
    root = np.sqrt(np.maximum(-np.diff(above), 0)) + 1e-30
    allocation = np.r_[0, np.cumsum(root + 0.7 * root.mean())]
    marks = np.linspace(0, allocation[-1], _WAVES + 1)
    radii = np.interp(marks[:-1] + rng.uniform(size=_WAVES) * marks[1], allocation, edges)
    masses = np.maximum(-np.diff(np.interp(marks, allocation, above)), 0)
    if power:
        # Waves longer than the lowest amount to a random tilt, which the first few take over.
        slope_variance = factor * lowest ** (2 - power) / (2 - power)
        masses[:_TILT_WAVES] += slope_variance / _TILT_WAVES / radii[:_TILT_WAVES] ** 2
    return radii, term.sill * masses, term.sill * float(above[-1])


def _share_above(term: Term, u: Array) -> Array:
    """The share of the sill at frequencies above u / range, from the family's spectral density in three dimensions."""
    if term.family == "Gau":
        return special.chdtrc(3, u**2 / 2)
    if term.family in ("Exp", "Mat"):
        return special.betainc(term.nu or 0.5, 1.5, 1 / (1 + u**2))
    if term.family == "Sph":
        # The spherical model is a ball convolved with itself, so its spectrum is that of the ball, squared.
        x = u / 2
        bessel = [special.spherical_jn(order, x) for order in (0, 1)]
        below = 2 / np.pi * (special.sici(u)[0] - x * (2 * bessel[0] ** 2 + bessel[1] ** 2))
        return np.clip(1 - below, 0, 1)
    raise SettingsError(tr("Lin with a range is not valid on a map, so it cannot be simulated. Use Sph."))
