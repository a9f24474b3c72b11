"""Whether short-crested `IrregularWaves` have enough components for a long structure.

Each frequency has one direction, and a structure of many wavelengths responds to a narrow fan of
them. The sum of the elevations along it shows how evenly the components sample that fan.
"""

import math
from dataclasses import replace

import numpy as np

from fem.assembly.mesh import Mesh
from fem.errors import muted, warn
from fem.loads.applied import Loads
from fem.numerics.arrays import Array
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.field import FlowField
from fem.sea.exposed import bodies_of
from fem.sea.waves import IrregularWaves
from solvers.statics.configuration import flows_in

_SEEDS = 8
_SCATTER, _AIM = 0.05, 0.025  # of a standard deviation, from seed to seed
_COMPACT = 20.0  # kL, up to which a structure feels all directions alike
_AMPLE = 20.0  # peak periods for each radian of kL, which sample any fan well
_CANCELLED = 0.25  # of the variance at unrelated points; a smaller sum says little of the response


def warn_of_few_components(mesh: Mesh, loads: Loads) -> None:
    """Warn if the response to a short-crested sea among the `loads` depends much on its seed."""
    for waves in flows_in(loads):
        if isinstance(waves, IrregularWaves) and (scatter := _scatter(mesh, waves)) > _SCATTER:
            enough = 100 * math.ceil(waves.duration * scatter / _AIM / 100)
            warn(
                f"a short-crested sea with a duration of {waves.duration:g} s has too few "
                "components for so long a structure, and standard deviations will scatter by "
                f"{scatter:.0%} or more from seed to seed; give IrregularWaves a duration of about "
                f"{enough} s, even if the run is shorter"
            )


def _scatter(mesh: Mesh, waves: IrregularWaves) -> float:
    """The relative scatter, over some seeds, of the standard deviation of that sum."""
    periods = [own.tp for own, _ in waves.sea_state._systems if own.spreading is not None]
    if not periods:
        return 0.0
    sea, gravity = FlowField(mesh.sea, mesh.gravity).water
    k = float(wavenumber(2 * math.pi / min(periods), sea.depth + sea.tide, gravity))
    places, weights = _wet_places(mesh, k, sea.tide, waves.reach)
    length = np.hypot(*np.ptp(places, axis=0)) if len(places) else 0.0
    if k * length < max(_COMPACT, waves.duration / min(periods) / _AMPLE):
        return 0.0
    variances = []
    for seed in range(_SEEDS):
        with muted():
            parts = replace(waves, seed=seed).components(sea, gravity)
        energies = np.abs(parts.elevation) ** 2
        sums = sum(
            w * parts.phase(place[None])[0] for w, place in zip(weights, places, strict=True)
        )
        variances.append(energies @ np.abs(sums) ** 2)
    least = _CANCELLED * energies.sum() * (weights @ weights)
    return float(np.std(variances, ddof=1) / 2 / max(np.mean(variances), least))


def _wet_places(mesh: Mesh, k: float, level: float, reach: float) -> tuple[Array, Array]:
    """(p, 2) where waves of the wavenumber `k` load the structure, about 1/k apart; and (p,) how
    much of their motion reaches it there."""
    heights = mesh.positions[:, 2] - level
    weights = np.exp(k * np.minimum(heights, 0.0)) * (heights < reach)
    for batch, body in bodies_of(mesh):
        weights[batch.nodes[body.cell, 0]] = 1.0
    order = np.argsort(-weights)[: np.count_nonzero(weights > 0.1 * weights.max())]
    chosen = order[np.unique(np.rint(k * mesh.positions[order, :2]), axis=0, return_index=True)[1]]
    return mesh.positions[chosen, :2], weights[chosen]
