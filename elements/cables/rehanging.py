"""The equilibrium of cables under their weight alone, between ends that have moved.

Such a cable lies in a vertical plane, with one horizontal force H. A segment with the vertical
force V and the tension T = √(H² + V²) spans (H, V)(L₀/T + L₀/EA). Newton's method finds H, each V
and the nodes' heights together. With forces as unknowns, turning a segment does not stretch it, and
an iteration is one tridiagonal solve. The seabed is elastic, as in the elements.
"""

import math

from elements.cables.segments import BED_SPRING, CLEARANCE, LENGTH, SPRING
from fem.numerics.arrays import Array, Indices, inner, kernel

WORK_COLUMNS = 8
(
    _VERTICAL,  # V, N
    _REACH,  # L₀/T + L₀/EA, m/N
    _STIFFNESS,  # ∂V/∂(rise) at a constant H, N/m
    _COUPLING,  # −∂V/∂H at a constant rise
    _MISFIT,  # the rise between the nodes less that which the forces give, m
    _PIVOT,  # this and the next two belong to the segment's first node
    _LIFT,  # m, at a constant H
    _LIFT_RATE,  # m per N of H
) = range(WORK_COLUMNS)

_CONVERGED = 1e-8  # of the tension, in a last step whose square is then round-off
_SLACK = 1e-3  # of the whole weight: under a smaller H the shape is hardly definite
_ITERATIONS = 40  # and one a segment, as the seabed lets go of one node at a time


@kernel
def rehang(
    first: Indices,
    nodes: Indices,
    chords: Array,
    table: Array,
    weights: Array,
    before: Array,
    u: Array,
    work: Array,
) -> bool:
    """Move the inner nodes of all cables in `u` (nodes, 6), starting from their forces in `before`.

    `first`, `nodes`, `chords` and `table` are the batch's, `weights` (n,) are in N, and `work` is
    (n + 1, `WORK_COLUMNS`). Returns false if a cable is slack or upright, or does not converge.
    """
    for line in range(len(first) - 1):
        start, stop = first[line], first[line + 1]
        if stop - start == 1:
            continue
        a, b = nodes[start, 0], nodes[stop - 1, 1]
        x, y = u[b, 0] - u[a, 0], u[b, 1] - u[a, 1]
        horizontal = weight = 0.0
        for j in range(start, stop):
            i, k = nodes[j, 0], nodes[j, 1]
            dx = chords[j, 0] + before[k, 0] - before[i, 0]
            dy = chords[j, 1] + before[k, 1] - before[i, 1]
            dz = chords[j, 2] + before[k, 2] - before[i, 2]
            density = table[j, SPRING] * (1 - table[j, LENGTH] / math.sqrt(dx**2 + dy**2 + dz**2))
            horizontal += density * math.sqrt(dx**2 + dy**2) / (stop - start)
            work[j, _VERTICAL] = density * dz
            x, y, weight = x + chords[j, 0], y + chords[j, 1], weight + weights[j]
        least = _SLACK * weight + 1e-9 * table[start, SPRING] * table[start, LENGTH]
        span, change = math.sqrt(x**2 + y**2), math.inf
        for _ in range(_ITERATIONS + stop - start):
            if not horizontal > least:
                return False
            reach, flexibility = _linearise(start, stop, nodes, chords, table, horizontal, u, work)
            if change < _CONVERGED:
                break
            _solve_heights(start, stop, nodes, table, weights, u, work)
            gap = span - horizontal * reach
            horizontal, change = _step(start, stop, nodes, horizontal, gap, flexibility, u, work)
        if not change < _CONVERGED:
            return False
        for axis in range(2):
            whole, moved = (y if axis else x) / reach, u[a, axis]
            for j in range(start, stop):
                moved += whole * work[j, _REACH] - chords[j, axis]
            # Left to the last segment, the sum's round-off would show in its tension.
            excess = (moved - u[b, axis]) / (stop - start)
            for j in range(start, stop - 1):
                shift = whole * work[j, _REACH] - chords[j, axis] - excess
                u[nodes[j, 1], axis] = u[nodes[j, 0], axis] + shift
    return True


@inner
def _linearise(
    start: int,
    stop: int,
    nodes: Indices,
    chords: Array,
    table: Array,
    horizontal: float,
    u: Array,
    work: Array,
) -> tuple[float, float]:
    """Fill in the segments' columns. Returns span/H, and ∂span/∂H at constant heights."""
    whole = flexibility = 0.0
    for j in range(start, stop):
        vertical, compliance = work[j, _VERTICAL], 1 / table[j, SPRING]
        inverse = 1 / math.sqrt(horizontal**2 + vertical**2)
        reach, sway = table[j, LENGTH] * inverse + compliance, table[j, LENGTH] * inverse**3
        stiffness, mixed = 1 / (sway * horizontal**2 + compliance), -sway * horizontal * vertical
        work[j, _REACH], work[j, _STIFFNESS] = reach, stiffness
        work[j, _COUPLING] = stiffness * mixed
        work[j, _MISFIT] = chords[j, 2] + u[nodes[j, 1], 2] - u[nodes[j, 0], 2] - vertical * reach
        whole += reach
        flexibility += sway * vertical**2 + compliance - stiffness * mixed**2
    return whole, flexibility


@inner
def _solve_heights(
    start: int, stop: int, nodes: Indices, table: Array, weights: Array, u: Array, work: Array
) -> None:
    """The lifts that balance the inner nodes vertically, by the Thomas algorithm."""
    work[start, _PIVOT] = work[start, _LIFT] = work[start, _LIFT_RATE] = 0.0
    work[stop, _LIFT] = work[stop, _LIFT_RATE] = 0.0
    for j in range(start + 1, stop):
        left, right = work[j - 1, _STIFFNESS], work[j, _STIFFNESS]
        sunk = -table[j, CLEARANCE] - u[nodes[j, 0], 2]
        bed = table[j, BED_SPRING] + table[j - 1, BED_SPRING + 1] if sunk >= 0 else 0.0
        load = work[j, _VERTICAL] - work[j - 1, _VERTICAL] - (weights[j - 1] + weights[j]) / 2
        load += right * work[j, _MISFIT] - left * work[j - 1, _MISFIT]
        load += bed * sunk if bed else 0.0
        rate = work[j - 1, _COUPLING] - work[j, _COUPLING]
        work[j, _PIVOT] = pivot = 1 / (left + right + bed - left**2 * work[j - 1, _PIVOT])
        work[j, _LIFT] = pivot * (load + left * work[j - 1, _LIFT])
        work[j, _LIFT_RATE] = pivot * (rate + left * work[j - 1, _LIFT_RATE])
    for j in range(stop - 1, start, -1):
        share = work[j, _STIFFNESS] * work[j, _PIVOT]
        work[j, _LIFT] += share * work[j + 1, _LIFT]
        work[j, _LIFT_RATE] += share * work[j + 1, _LIFT_RATE]


@inner
def _step(
    start: int,
    stop: int,
    nodes: Indices,
    horizontal: float,
    gap: float,
    flexibility: float,
    u: Array,
    work: Array,
) -> tuple[float, float]:
    """Close the `gap` in the span. Returns the new H, and the largest relative change of force."""
    for j in range(start, stop):
        gap -= work[j, _COUPLING] * (work[j, _MISFIT] + work[j + 1, _LIFT] - work[j, _LIFT])
        flexibility += work[j, _COUPLING] * (work[j + 1, _LIFT_RATE] - work[j, _LIFT_RATE])
    gain = gap / flexibility
    change = abs(gain) / horizontal
    for j in range(start, stop):
        work[j + 1, _LIFT] += gain * work[j + 1, _LIFT_RATE]
        rise = work[j, _MISFIT] + work[j + 1, _LIFT] - work[j, _LIFT]
        work[j, _MISFIT] = more = work[j, _STIFFNESS] * rise - work[j, _COUPLING] * gain
        change = max(change, abs(more) / (horizontal + abs(work[j, _VERTICAL])))
    share = 1 / max(1.0, 2 * change)  # so H stays positive, and no segment flips
    for j in range(start, stop):
        work[j, _VERTICAL] += share * work[j, _MISFIT]
        u[nodes[j, 0], 2] += share * work[j, _LIFT]
    return horizontal + share * gain, change
