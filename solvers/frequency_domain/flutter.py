"""Modes that the loads on a structure feed, such as the fishtailing of a moored ship."""

from collections.abc import Sequence

import numpy as np

from fem.assembly.linearisation import Linearisation
from fem.assembly.stability import describe_motion
from fem.errors import ConvergenceError, muted, warn
from fem.numerics.arrays import Array
from fem.sea.environment.field import SteadyFlow
from fem.structure.damping import TotalDamping
from solvers.frequency_domain.drag_iteration import steady_drag
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.modal.matrices import damping_matrix
from solvers.modal.own_frequencies import lowest_roots
from solvers.modal.subspace import Roots, Subspace

_GROWING = -1e-3  # a damping ratio; the amplitude then gains 0.6 % a period
_MODES = 6  # the lowest, which are searched; a load's stiffness matters less to stiffer ones


def check_flutter(harmonic: DynamicStiffness, flows: Sequence[SteadyFlow]) -> None:
    """Warn if one of the lowest modes grows, with the damping of these `flows`.

    Hysteretic and modal damping have no sparse real matrix, so they count by their ratios.
    """
    base, damping = harmonic.base, harmonic.damping
    if base.load_blocks is None or not base.mass.any():
        return
    viscosity = damping_matrix(base, TotalDamping(damping.mass, damping.stiffness))
    credit = damping.loss / 2 + damping.modal_ratios(_MODES).min()
    try:
        with muted():
            space = Subspace(
                base, _MODES, viscosity + steady_drag(base, flows) if flows else viscosity
            )
            roots = space.solve()
            if base.radiates and _growing(roots, credit).any():  # so far without radiation damping
                roots = lowest_roots(space)
    except ConvergenceError:
        warn(
            "the search for flutter about this state did not settle; check it with solvers.newmark"
        )
    else:
        warn_of_flutter(base, roots, credit)


def warn_of_flutter(base: Linearisation, roots: Roots, credit: float = 0.0) -> None:
    """Name the lowest of the `roots` that grows in spite of a further damping ratio `credit`."""
    for mode in np.flatnonzero(_growing(roots, credit))[:1]:
        root, shape = roots[0][mode], roots[1][:, mode]
        place = describe_motion(
            base.system, shape * np.sqrt(base.mass[base.system.pattern.diagonal])
        )
        warn(
            f"this state flutters or fishtails: its mode of {2 * np.pi / root.imag:.3g} s, in "
            f"{place}, has a damping ratio of {credit - root.real / abs(root):.2g}, so small "
            "motions grow and no steady response is reached; use a nonlinear solvers.newmark"
        )


def _growing(roots: Roots, credit: float) -> Array:
    return credit - roots[0].real / np.abs(roots[0]) < _GROWING
