"""The steady response to harmonic loads."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fem import limits
from fem.assembly.action import DragPoints, Oscillation, unit_pattern
from fem.errors import ModelError
from fem.loading import Loading
from fem.loads.applied import Combination, Loads, flatten
from fem.model import Model
from fem.numerics.arrays import Array
from fem.progress import track
from fem.results.ground_chain import with_backlash
from fem.results.range_checks import STEADY_STATE, review
from fem.results.ranges import HarmonicRanges
from fem.results.response import Response
from fem.results.span_loads import keep_span_loads
from fem.sea.steady import Current, Wind
from fem.sea.strips.quadratic import quadratic_sites
from fem.sea.wind.decks import aerodynamic_lines
from fem.structure.damping import Damping
from fem.structure.node import Node
from solvers.diagnostics import warn_if_stilled
from solvers.frequency_domain.drag_iteration import Drag, steady_drag
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness, circular
from solvers.frequency_domain.flutter import check_flutter
from solvers.frequency_domain.sliding import friction_sites
from solvers.statics.configuration import (
    About,
    linearise_whole,
    steady_flows_of,
    vibrating_system,
    winds_in,
    with_followers,
)

_ROWS = 8  # frequencies that are solved in one call


@overload
def steady_state(
    model: Model, loads: Mapping[Any, Loads], frequencies: ArrayLike, **options: Any
) -> dict[Any, Response]: ...
@overload
def steady_state(
    model: Model, loads: Loads, frequencies: ArrayLike, **options: Any
) -> Response: ...
def steady_state(  # type: ignore[misc]
    model: Model,
    loads: Loads | Mapping[Any, Loads],
    frequencies: ArrayLike,
    *,
    damping: Damping = None,
    about: About = None,
    modes: int | None = None,
) -> Response | dict[Any, Response]:
    """Solve (K + iωC − ω²M) X = F, for loads that vary as Re(F exp(iωt)).

    A `RegularWave` keeps its height at every frequency. If the loads hold any wave, current or
    wind, the drag of that fluid is linearised by iteration, for each frequency and case. A
    pontoon's quadratic damping always is, and so is the friction of the seabed.

    Parameters
    ----------
    loads : loads that act together, or a dict of named cases, which gives a dict of responses.
    frequencies : (n,) Hz.
    damping : `Rayleigh`, `ModalDamping`, `Hysteretic` or a list of them; dashpots always act.
    about : the configuration, as in `eigen`; an equilibrium is that under the case's currents
        and winds, too.
    modes : superpose this many modes, with a static correction for the rest, instead of solving
        directly. Dashpots couple the modes.
    """
    omega = circular(frequencies)
    system = vibrating_system(model, about)
    cases = loads if isinstance(loads, Mapping) else {None: loads}
    drifts = about is None and system.mesh.nonlinear
    has_decks = any(aerodynamic_lines(system.mesh))
    by_flows: dict[tuple[Any, ...], dict[Any, Loading]] = {}
    for name, case in cases.items():
        loading = Loading(system, case)
        warn_if_stilled(about, case)
        flows = _steady_flows(case) if drifts else tuple(winds_in(case) if has_decks else ())
        by_flows.setdefault(flows, {})[name] = loading
    found: dict[Any, Response] = {}
    for flows, loadings in by_flows.items():
        base = linearise_whole(system, about, Combination(*flows))
        harmonic = DynamicStiffness(base, damping, modes)
        check_flutter(harmonic, steady_flows_of(about) or [flow for _, flow in flows])
        found.update(zip(loadings, respond(harmonic, list(loadings.values()), omega), strict=True))
    ranges = [
        HarmonicRanges(found[name].solution, "in this steady state", loading.water)
        for loadings in by_flows.values()
        for name, loading in loadings.items()
    ]
    review(ranges, STEADY_STATE)
    return {name: found[name] for name in cases} if isinstance(loads, Mapping) else found[None]


def _steady_flows(loads: Loads) -> tuple[tuple[float, Current | Wind], ...]:
    """The currents and winds that blow among `loads`, each with its factor."""
    terms = flatten(loads)
    return tuple((f, x) for f, x in terms if isinstance(x, Current | Wind) and np.any(x.speed))


def receptance(
    model: Model,
    node: Node,
    frequencies: ArrayLike,
    *,
    damping: Damping = None,
    about: About = None,
    modes: int | None = None,
) -> Array:
    """(frequencies, 6, 6) complex: column j is the motion of `node` under a unit load in DOF j.

    Its inverse, not its term-by-term reciprocal, is the dynamic stiffness at the node. DOFs that
    are fixed or left out have zero rows and columns. The options are those of `steady_state`.
    The currents and winds of the state `about` damp the motion.
    """
    omega = circular(frequencies)
    system = vibrating_system(model, about)
    flows = steady_flows_of(about)
    base = linearise_whole(system, about, flows)
    harmonic = DynamicStiffness(base, damping, modes)
    check_flutter(harmonic, flows)
    drag = steady_drag(base, flows) if flows else None
    harmonic.check_range(omega)
    rows = base.shape.basis[6 * system.mesh.number(node) + np.arange(6)]
    unit = rows[:, system.dofs.free].toarray()
    return np.array([unit @ harmonic.solve(w, unit.T, drag) for w in omega.tolist()])


def respond(
    harmonic: DynamicStiffness, loadings: Sequence[Loading], omega: Array
) -> list[Response]:
    """The response to each loading; those without drag share their factorisations."""
    dofs = harmonic.base.system.dofs
    size = 48.0 * len(loadings) * len(omega) * len(dofs.dofs)
    limits.check_size("the response, in bytes,", size, limits.OUTPUT_BYTES, "use fewer frequencies")
    harmonic.check_range(omega)
    cases = [_Case(harmonic, loading, omega) for loading in loadings]
    if shared := [case for case in cases if not case.drag]:
        for start in track(range(0, len(omega), _ROWS), "frequencies"):
            rows = slice(start, start + _ROWS)
            forces = np.stack([case.forces[rows, dofs.free].T for case in shared], axis=2)
            for case, motions in zip(shared, harmonic.sweep(omega[rows], forces).T, strict=True):
                case.motions[rows, dofs.free] += motions
    responses = [with_backlash(case.response()) for case in cases]
    for response, loading in zip(responses, loadings, strict=True):
        loads = loading.span_loads("harmonic")
        keep_span_loads(response.solution, loads and loads.repeated(len(omega)))
    return responses


def _without_flow(points: DragPoints, omega: Array) -> Oscillation:
    """Sites that feel their own motion alone."""
    still = np.zeros((len(points.relative), 3), complex)
    return Oscillation(np.zeros((len(omega), 0)), points, lambda _: still)


class _Case:
    """One loading over the frequencies.

    Attributes
    ----------
    values : (frequencies, channels) of its forces.
    forces, motions : (frequencies, coordinates); at first the motion is what the supports
        impose statically.
    drag : its points that take drag or friction, if it has any.
    """

    def __init__(self, harmonic: DynamicStiffness, loading: Loading, omega: Array) -> None:
        self._harmonic, self._omega, self._pattern = harmonic, omega, loading.forces.pattern
        base, u = harmonic.base, harmonic.base.shape.u
        terms = zip(loading.forces.factors, loading.forces.actions, strict=True)
        parts = [action.oscillation(omega, u, factor) for factor, action in terms]
        if (own := quadratic_sites(base.system.mesh, u)) is not None:
            parts.append(_without_flow(own[1], omega))
        if base.friction is not None:
            parts.append(_without_flow(friction_sites(base.friction)[1], omega))
        self.values = np.hstack(
            [np.zeros((len(omega), 0), complex), *(p.amplitudes for p in parts)]
        )
        if not np.isfinite(self.values).all():
            raise ModelError("a load came out as NaN or infinity; check its input")
        self.forces = (loading.reduced(base.shape) @ self.values.T).T
        base.system.dofs.check_carried(self.forces)
        self.motions = np.zeros_like(self.forces)
        if loading.supports.channels:
            moves = np.array([loading.supports.harmonic(w, u) for w in omega.tolist()])
            shapes = with_followers(base, loading.support_shapes)
            self.motions += moves @ shapes.T
            self.forces -= harmonic.support_forces(shapes, omega, moves)
        dragged = [part.drag for part in parts if part.drag is not None]
        self.drag = Drag(base, dragged, harmonic.sliding) if dragged else None
        self._flows = [part.flow for part in parts if part.flow is not None]

    def response(self) -> Response:
        """The result. A case with drag is solved here."""
        harmonic, pattern, values = self._harmonic, self._pattern, self.values
        if self.drag:
            slots = np.unique(self.drag.points.pattern.indices)
            patterns, loads = [pattern, unit_pattern(harmonic.base.system.mesh, slots)], []
            if (friction := harmonic.base.friction) is not None:
                patterns.append(friction.pattern.T)
            for row, omega in enumerate(track(self._omega.tolist(), "frequencies")):
                water = np.concatenate([flow(row) for flow in self._flows])
                own = omega, self.forces[row], water, self.motions[row]
                self.motions[row], drag, released = self.drag.sinusoid(harmonic, *own)
                loads.append(np.append(drag[slots], released))
            pattern, values = sparse.hstack(patterns, "csc"), np.hstack([values, loads])
        return Response(harmonic.base, self._omega, self.motions, harmonic.damping, pattern, values)
