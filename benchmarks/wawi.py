"""The curved bridge in WAWI, which runs in an environment of its own with NumPy below 2.4."""

import math
from collections.abc import Callable

import numpy as np
from wawi.model import Environment, Hydro, ModalDry, Model, Node, Pontoon, PontoonType, Seastate

from benchmarks import arch
from benchmarks.frames import Array

_GRAVITY = 9.81


class _Sea(Seastate):
    """WAWI's sea state, with the spreading cosⁿθ in place of its cos²ˢ(θ/2)."""

    @property
    def D(self) -> Callable[[float, float], Callable[[Array], Array]]:
        half = arch.SPREADING / 2
        scale = math.gamma(half + 1) / math.gamma(half + 0.5) / math.sqrt(math.pi)
        return lambda x, y: lambda theta: scale * np.maximum(np.cos(theta), 0) ** arch.SPREADING


def curved_spectra(pontoons: int, folder: str) -> Callable[[], Array]:
    """As `marine.curved_spectra`, on the dry modes that `marine.save_dry_modes` left in `folder`.

    The frequencies and the number of directions are those that floatfem starts from.
    """
    dry = dict(np.load(f"{folder}/dry_modes_{pontoons}.npz"))
    points, headings = arch.layout(pontoons)
    low, high = math.pi / arch.TP, arch.OMEGA[-1]
    omega = np.geomspace(low, high, math.ceil(math.log(high / low) / 0.0125) + 1)
    phase = (math.tau / arch.TP) ** 2 / _GRAVITY * np.linalg.norm(np.ptp(points, axis=0))
    spread = {"truncate_theta": [-math.pi / 2, math.pi / 2], "dtheta": math.pi / max(phase, 15)}

    def solve() -> Array:
        added_mass, damping, excitation = arch.coefficients()
        kind = PontoonType.from_numeric(
            A=added_mass.T,
            B=damping.T,
            Q=excitation.T,
            omega=arch.OMEGA,
            theta=np.radians(arch.HEADINGS_DEG),
        )
        bodies = [
            Pontoon(Node(n, *points[n]), kind, rotation=headings[n], label=str(n))
            for n in range(1, pontoons + 1)
        ]
        hydro = Hydro(bodies)
        hydro.environment = Environment(g=_GRAVITY)
        hydro.assign_environment()
        modes = ModalDry(
            {"hydro": dry["motions"].T, "forces": dry["forces"].T},
            omega_n=dry["omega"],
            m=np.ones(len(dry["omega"])),
            xi0=arch.STIFFNESS_DAMPING * dry["omega"] / 2,
        )
        sea = _Sea(arch.TP, arch.HS, arch.GAMMA, arch.HEADING_DEG, s=1, options=spread)
        model = Model(hydro=hydro, modal_dry=modes, seastate=sea, avoid_eldef=True)
        only = ["hydro"]
        model.run_freqsim(
            omega, print_progress=False, include_action=only, include_selfexcited=only
        )
        return model.get_result_std(key="forces").reshape(-1, 6)[:, 4:].max(axis=0)

    return solve
