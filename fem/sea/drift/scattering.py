"""A warning that the drift force of a hull without a second-order table is unknown.

A hull that reflects the share R² of a wave's energy over the width B takes ½ ρ g a² R² B (Maruo
1960, Journal of Ship Research 4). Only a panel method gives R², but its size follows from the
hull's draught d and its length L along the waves:

    R² ≈ s((k (d + L/6))⁶) s(3 (kB/2)³),        s(x) = x / (1 + x).

The first factor is a rough fit to floating boxes, which ride longer waves. The second joins the
limits of a narrow and of a wide cylinder (Havelock 1940, Proceedings of the Royal Society A 175).
The waves that it rides lose power to its damping b, which gives ½ k ω b a² exp(−2kd) more. That is
as much in doubt, since a damping that stands for radiation absorbs nothing.

Waves also lift a submerged solid of the volume V and the added mass A, by (ρV + A) ⟨(u − v)·∂u/∂z⟩
if it is small and has the velocity v (Taylor 1928, Proceedings of the Royal Society A 120). That
lift follows the wave groups, so it excites a heave that is much slower than the waves.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.errors import InstabilityError, warn
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.sea.environment.airy import Components
from fem.sea.environment.exposure import Body, element_of, pose_of
from fem.sea.environment.field import FlowField, WaveFlow
from fem.sea.environment.sea_state import SeaState

_NOTABLE = 0.5  # of the waves' amplitude, which is about that of a floater's motion
_FREE = 0.25  # of a fixed solid's lift; it was 0.1 to 0.3 for a floating base of 36 m
_SLOW, _LIGHT = 3.0, 0.01  # wave periods in a slow heave's, and the damping ratio taken for that
_NOTABLE_HEAVE = 0.2  # of the vertical motion of the water at the solid
_HELD = 1e4  # times the noise; a body with less stiffness is adrift, and has no mean position


def warn_of_scattering_in(base: Linearisation, flows: Sequence[object]) -> None:
    """Warn if the drift of the waves among `flows` would move hulls notably from `base`."""
    mesh, waves = base.system.mesh, [flow for flow in flows if isinstance(flow, WaveFlow)]
    if waves and _scatterers(mesh):
        field = FlowField.of(waves, mesh.sea, mesh.gravity)
        _warn(base, field.components, irregular=bool(field.tails.any()))


def warn_of_scattering(base: Linearisation, state: SeaState, heading: float) -> None:
    """The same for a sea `state` with this `heading` in rad, which is taken as long-crested."""
    mesh, parts = base.system.mesh, []
    for system, turn in state._systems if _scatterers(mesh) else ():
        omega, water = system._frequencies(100), FlowField(mesh.sea, mesh.gravity).water
        sizes = np.sqrt(2 * system.density(omega) * trapezoid_weights(omega))
        parts.append(Components.airy(omega, heading + np.radians(turn), sizes, *water))
    if parts:
        _warn(base, Components.join(parts), irregular=True)


def _scatterers(mesh: Mesh) -> list[tuple[Batch, Body]]:
    batches = (batch for batch in mesh.batches if batch.nodes_per_cell == 1)
    exposed = ((batch, own) for batch in batches for own in batch.exposure(mesh.rest))
    return [(batch, own) for batch, own in exposed if isinstance(own, Body) and own.scatterers]


def _warn(base: Linearisation, waves: Components, *, irregular: bool) -> None:
    """The amplitude of `irregular` waves is the significant one."""
    mesh, dofs = base.system.mesh, base.system.dofs
    slots, found, lifted = np.zeros(len(mesh.slot_dofs)), [], []
    for batch, body in _scatterers(mesh):
        slot, position, axes = pose_of(mesh, base.shape.u, batch, body)
        corners = [position + own @ axes.T for own in body.scatterers]
        damping = (
            0.0 if body.damping is None else body.damping[2, 2] + body.damping[:2, :2].trace() / 2
        )
        slots[slot : slot + 2] = drift = estimated_drift(corners, damping, waves)
        found.append((float(np.hypot(*drift)), element_of(batch, body.cell)))
        lifted.append((slot, *estimated_lift(corners, waves), element_of(batch, body.cell)))
    if irregular and base.system.size:
        with suppress(InstabilityError):
            _warn_of_lift(base, waves, lifted)
    if not (slots.any() and base.system.size):
        return
    loads, offset = dofs.reduce(base.shape, slots)[dofs.free], 0.0
    with suppress(InstabilityError):  # the analysis itself reports that
        stability = base.stability()
        shift = stability.factor.solve(loads)
        work = abs(float(loads @ shift))
        if not stability.singular or work > _HELD * stability.noise * (stability.scale @ shift**2):
            offset = work / sum(force for force, _ in found)
    if offset > _NOTABLE * np.linalg.norm(waves.elevation) * np.sqrt(1 + irregular):
        force, element = max(found, key=lambda own: own[0])
        warn(
            f"{element} has no drift table, so its mean offset and slow motion cannot be trusted: "
            f"the waves that it scatters push it with a force of the order of {force / 1e3:.2g} "
            f"kN, which would shift it by {offset:.2g} m; give it a table from a panel method as "
            "second_order=, or accept that with second_order=()"
        )


def _warn_of_lift(
    base: Linearisation, waves: Components, lifted: list[tuple[int, float, float, object]]
) -> None:
    """Each of the `lifted` is a body's first slot, its `estimated_lift` and its element."""
    system, slots = base.system, np.zeros(len(base.system.mesh.slot_dofs))
    for slot, lift, *_ in lifted:
        slots[slot + 2] = lift
    loads = system.dofs.reduce(base.shape, slots)[system.dofs.free]
    if not loads.any():
        return
    shift = base.stability().factor.solve(loads)
    work, inertia = float(loads @ shift), float(shift @ (system.pattern.matrix(base.mass) @ shift))
    weights = np.abs(waves.elevation) ** 2 / np.linalg.norm(waves.elevation) ** 2
    mean = weights @ waves.omega
    if not 0 < work < inertia * (mean / _SLOW) ** 2:
        return
    # Groups vary the lift by as much as its mean, over about the width of the waves' spectrum.
    natural, width = np.sqrt(work / inertia), np.sqrt(weights @ (waves.omega - mean) ** 2)
    heave = work / slots.sum() * np.sqrt(1 + np.pi * natural / (4 * _LIGHT * max(width, natural)))
    _, lift, orbit, element = max(lifted, key=lambda own: own[1])
    if heave > _NOTABLE_HEAVE * orbit:
        warn(
            f"{element} has no drift table, so its slow heave cannot be trusted: wave groups lift "
            f"its submerged part with a force of the order of {lift / 1e3:.2g} kN, and excite it "
            f"at {2 * np.pi / natural:.2g} s. Spectra lack that force, and a nonlinear run can "
            "have it in the wrong direction; give it a table of difference frequencies from a "
            "panel method as second_order=, or accept that with second_order=()"
        )


def estimated_lift(solids: Sequence[Array], waves: Components) -> tuple[float, float]:
    """Return roughly the mean lift in N on those of the `solids`, each (m, 3) corners, that are
    under water, and the standard deviation in m of the water's vertical motion at them.

    The added mass is taken as the displaced mass.
    """
    k, sea, lifts, orbits = waves.wavenumber, waves.sea, [], []
    for corners in (own for own in solids if own[:, 2].max() < sea.tide):
        z = max(corners[:, 2].mean() - sea.tide, -waves.depth)
        near, mirrored = np.exp(k * z), np.exp(-k * (z + 2 * waves.depth))
        sizes = np.abs(waves.elevation) / -np.expm1(-2 * k * waves.depth)
        level, upward = sizes * (near + mirrored), sizes * (near - mirrored)
        mass = 2 * sea.density * np.ptp(corners, axis=0).prod()
        lifts.append(_FREE * mass * (k * waves.omega**2 * level) @ upward)
        orbits.append(np.linalg.norm(upward) / np.sqrt(2))
    return float(sum(lifts)), float(np.dot(lifts, orbits) / (sum(lifts) + 1e-300))


def estimated_drift(solids: Sequence[Array], damping: float, waves: Components) -> Array:
    """(2,) N, roughly, on those of the `solids`, each (m, 3) corners, that the surface cuts.

    They share the `damping` in N·s/m.
    """
    k, level, total = waves.wavenumber, waves.sea.tide, np.zeros(2)
    headings, which = np.unique(waves.heading, return_inverse=True)
    along = np.array([np.cos(headings), np.sin(headings)])
    afloat = [corners for corners in solids if corners[:, 2].min() < level < corners[:, 2].max()]
    for corners in afloat:
        draught, plan = level - corners[:, 2].min(), corners[:, :2]
        length = np.ptp(plan @ along, axis=0)[which]
        width = np.ptp(plan[:, ::-1] * (1, -1) @ along, axis=0)[which]
        long, wide = (k * (draught + length / 6)) ** 6, 3 * (k * width / 2) ** 3
        reflected = waves.sea.density * waves.gravity * width * long * wide / (1 + wide)
        absorbed = k * waves.omega * damping / len(afloat) * np.exp(-2 * k * draught)
        total += along[:, which] @ ((reflected + absorbed) / (1 + long) * abs(waves.elevation) ** 2)
    return total / 2
