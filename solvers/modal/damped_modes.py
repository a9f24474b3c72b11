"""Complex modes and their damping ratios."""

import numpy as np

from fem import checks
from fem.errors import ModelError
from fem.model import Model
from fem.results.damped_modes import DampedModes
from fem.structure.damping import Damping
from solvers.modal.matrices import damping_matrix, viscous
from solvers.modal.subspace import Subspace
from solvers.statics.configuration import About, linearise, vibrating_system


def damped_modes(
    model: Model, count: int = 10, *, damping: Damping = None, about: About = None
) -> DampedModes:
    """The lowest `count` solutions of (K + λC + λ²M) x = 0 that oscillate, or all there are.

    Motions that do not oscillate, those without stiffness and those past critical damping, are
    left out. Added mass and radiation damping are those of each mode's own frequency |λ|.
    Quadratic drag vanishes for small motions, so it adds nothing.

    Parameters
    ----------
    damping : `Rayleigh`, `ModalDamping` or a list of them; dashpots and radiation always act.
    about : the configuration, as in `eigen`.
    """
    count, total = checks.whole("the number of modes", count), viscous(damping)
    base = linearise(vibrating_system(model, about), about)
    roots, vectors = Subspace(base, count, damping_matrix(base, total)).solve()
    if not len(roots):
        raise ModelError(
            "no mode oscillates: each has no stiffness or is past critical damping; "
            "check the units of the damping"
        )
    largest = vectors[abs(vectors).argmax(axis=0), np.arange(len(roots))]
    return DampedModes(base, roots, (vectors * abs(largest) / largest).T, total)
