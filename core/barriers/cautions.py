"""What the user should know of how the shapes and the samples fell on the lattice."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.messages import tr
from .lattice import Lattice, Stencils
from .layout import Layout
from .shapes import enters


def warn_of_lattice(layout: Layout, lattice: Lattice, samples: Stencils, spacing: float, feedback: Feedback) -> None:
    bodies, (low, high) = lattice.bodies(), layout.sampled
    mapped = ((lattice.points >= low) & (lattice.points <= high)).all(axis=1) | bool(layout.shapes.water)
    shapes, axes = layout.shapes, lattice.axes
    covered = np.array([(axes.x[0], axes.y[0]), (axes.x[-1], axes.y[-1])])
    remote = [part for part in shapes.water.parts if _apart(part[0], covered)] if shapes.water else []
    unsampled = len(np.setdiff1d(bodies[mapped], bodies[samples.nodes[:, 0]])) + len(remote)
    if unsampled:
        feedback.warn(
            tr(
                "Parts of the area that are cut off from every sample: {count:,}. They get the mean, with a full "
                "standard error.",
                count=unsampled,
            )
        )
    if lattice.lines.gaps:
        feedback.warn(
            tr(
                "Barrier ends that stop just short of a shore or another barrier: {count:,}. Values pass through the "
                "gap. If they should not, extend the lines.",
                count=lattice.lines.gaps,
            )
        )
    if lattice.lines.continued:
        feedback.info(
            tr(
                "Barrier ends at or beyond the edge of the samples are continued straight on: {count:,}. With a MASK "
                "they stay as drawn.",
                count=lattice.lines.continued,
            )
        )
    if shapes.barriers and not any(enters(path, layout.even) for path in shapes.barriers):
        feedback.warn(tr("No barrier comes near the samples, so they change next to nothing. Check their CRS."))
    if axes.step > spacing:
        feedback.warn(
            tr(
                "The lattice's step ({step:.3g}) is longer than the samples' spacing ({spacing:.3g}), so finer detail "
                "is smoothed away. To keep it, map a smaller area at a time.",
                step=axes.step,
                spacing=spacing,
            )
        )


def _apart(path: Array, box: Array) -> bool:
    return bool(((path.min(axis=0) > box[1]) | (path.max(axis=0) < box[0])).any())
