"""The moments in cells that are longer than √(EI/N), as those of a riser or a hose often are."""

import math

import numpy as np

from fem.assembly.line_batch import LineBatch, mean_tension
from fem.errors import warn
from fem.numerics.arrays import Array, Indices
from fem.results.solution import Solution
from fem.results.span_loads import span_loads_on

_TAUTEST = 200.0  # L √(N/EI) beyond which the ends of a cell do not reach its quarters
_COARSE, _FINE = 6.0, 3.0  # the same: a kink has 20 % too much moment, and 5 %
_SPIKE = 1.15  # the greatest moment at a node, over that which the cells' middles imply


def taut_slopes(
    solution: Solution,
    batch: LineBatch,
    cells: Indices,
    ends: Array,
    tensions: Array,
    bow: Array,
    p_delta: Array,
) -> Array:
    """`p_delta`, with the slopes of cells longer than √(EI/N) taken from their forces.

    The moment in such a cell is the small difference of M₀, that of its load, and N times its
    `bow`, whose cubic is too rough for that. So M″ − (N/EI) M = M₀″ is solved exactly between the
    end moments, and the slopes are those of the cubic that fits it at the middle and the quarters.
    """
    tension, length = tensions.mean(axis=-2, keepdims=True), batch.length[cells, None]
    squares = tension[..., 0, :] * length**2 / batch.rigidities(cells)
    if (loads := span_loads_on(solution, batch)) is not None:  # their M₀ is no cubic
        squares = squares * ~np.isin(cells, loads.cells)[:, None]
    if not (squares > 1).any():
        return p_delta
    x = np.sqrt(np.clip(squares, 1, _TAUTEST**2))
    signed = (length * (-1, 1))[:, None]  # dM/ds over the shear, for Mz and My
    moments = ends[..., [5, 4]]
    # Of both ends: how far the slope of M₀ exceeds that of the straight line between them.
    excess = signed * (ends[..., 1:3] - (p_delta - tension * bow)[..., :2, :])
    excess = excess - np.diff(moments, axis=-2)
    (early, late), (first, last) = np.moveaxis(excess, -2, 0), np.moveaxis(moments, -2, 0)
    squares = np.maximum(squares, 1)
    even = ((early - late) / squares - (first + last) / 2) * 4 * (1 - 1 / np.cosh(x / 2))
    odd = (3 * (early + late) / squares - (first - last) / 2) * 16 / 3 * (1 - 1 / np.cosh(x / 4))
    exact = np.stack([odd + even, odd - even], axis=-2)
    share = np.minimum(x - 1, 1)[..., None, :]  # without a jump as the tension grows
    change = share * ((excess - exact) / signed - (tension * bow)[..., :2, :])
    return p_delta + np.concatenate([change, np.zeros_like(change[..., :1, :])], axis=-2)


def review_spikes(
    solution: Solution, batch: LineBatch, cells: Indices, ends: Array, p_delta: Array
) -> None:
    """Warn if the greatest moment in a member's `cells` is a spike that they cannot resolve."""
    if solution.turned:  # a probe of cross-spectra, whose frames are no motions of the member
        return
    if (about := solution.about) is None:
        tension = ends[..., 0].mean(axis=-1).max(axis=0)
    else:
        assert about.prestress is not None
        tension = mean_tension(about.prestress[about.system.mesh.batches.index(batch)][cells])
    length, rigidity = batch.length[cells], batch.rigidities(cells).min(axis=1)
    x = length * np.sqrt(np.maximum(tension, 0) / rigidity)
    if x.max() <= _COARSE:
        return
    at_ends = np.linalg.norm(ends[..., 4:], axis=-1).max(axis=(0, 2))
    halves = np.full(len(cells), 0.5)
    middles = np.linalg.norm(batch.forces_along(cells, halves, ends, p_delta)[..., 4:], axis=-1)
    beyond = np.pad(middles.max(axis=0), 1, "reflect", reflect_type="odd")
    smooth = max(middles.max(), (beyond[:-1] + beyond[1:]).max() / 2)
    k = at_ends.argmax()
    noise = 1e-9 * tension[k] * length[k]
    if x[k] > _COARSE and at_ends[k] > _SPIKE * smooth + noise:
        warn(
            f"{batch.elements[batch.owner[cells[k]]]} bends within {length[k] / x[k]:.2g} m of a "
            f"node, where its divisions of {length[k]:.3g} m overstate the moment; give it "
            f"{math.ceil(x[k] / _FINE * len(cells))} divisions, or shorter ones there"
        )
