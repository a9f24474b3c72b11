"""The sweeps whose stores lie beside this file, and what is read from their results.

It uses public names alone, so it runs with the release that made the stores and with this one.
A change to a model or a case here changes its fingerprint, and the stores would be refused.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

import elements as el
import fem
import solvers
from fem import assessment, output, sea
from solvers import static

STEEL = fem.Material(E=210e9, G=81e9, density=7850)
TUBE = fem.Section.tube(1.0, 0.03)
ROPE = fem.Section(area=0.01, diameter=0.12)
DAMPING = fem.Rayleigh(stiffness=0.01)
CRITERIA = assessment.Criteria(yield_strength=355e6)
CALLS = []  # the cases that were run


@dataclass(frozen=True, eq=False, repr=False)
class Fender(fem.Element):
    node: fem.Node
    k: float

    @property
    def nodes(self):
        return (self.node,)

    @property
    def batch_type(self):
        return FenderBatch


class FenderBatch(fem.Batch):
    nodes_per_cell, dofs_per_node = 1, 3

    def stiffness(self):
        return np.multiply.outer(self.per_cell([e.k for e in self.elements]), np.eye(3))

    def mass(self, u):
        return 1e-3 * self.stiffness()


@dataclass(frozen=True)
class Site:
    """A user's own container."""

    name: str
    content: object = None


def swell(t):
    return np.sin(2 * t)


def coefficients():
    omega = np.linspace(0.25, 4.0, 16)
    bump = (omega**2 * np.exp(-(omega**2)))[:, None, None]
    sizes = np.diag([1e4, 1e4, 5e4, 1e5, 1e5, 1e5])
    return sea.Coefficients(
        omega=omega,
        added_mass=sizes * np.ones_like(bump),
        damping=0.0625 * sizes * bump.round(3),
        headings_deg=[0, 30],
        excitation=np.ones((16, 2, 1)) * [1e4j, 0, 1e5, 0, 2e4j, 0],
    )


def harbour(panels=True, hanging=True):
    """A pile and two moored floats, with every kind of element."""
    model = fem.Model(sea=fem.Sea(20, tide=0.25))
    foot, top = model.node(0, 0, -20, "foot"), model.node(0, 0, 4, "top")
    model.fix(foot)
    fouled = sea.Morison(growth=sea.MarineGrowth(0.05, top=-2), flooded=True)
    model.add(el.Beam(foot, top, TUBE, STEEL, divisions=3, hydro=fouled, name="pile"))
    tip = model.node(4, 0, 4, "tip")
    model.add(el.Beam(top, tip, TUBE, STEEL, release_b=("ry",), name="arm"))
    model.add(el.Spring(tip, stiffness=[1e6] * 6, name="spring"))
    model.add(el.Dashpot(top, damping=[1e3] * 6, name="dashpot"))
    model.add(el.PointMass(model.attach(top, (0, 1, 0)), 500, offset=(0, 0, 1), name="lamp"))
    model.add(el.TunedMassDamper(top, 100, 1.0, 0.1, name="damper"))
    model.add(el.UserMatrix(tip, mass=[50] * 6, name="matrix"))
    model.add(Fender(tip, 2e5, name="fender"))

    buoy = model.node(15, 0, 0, "buoy")
    hull = fem.Hull(
        [
            fem.Cylinder(6, 4, mass=3e4),
            fem.Lump(2.5e4, (0, 0, -2)),
            fem.Tank((1, 1, 1), (0, 0, -1), fill=0.5),
        ]
    )
    cells = fem.MorisonCells((2, 2, 0.5), (0, 0, -2.5), added_mass=(0, 0, 2e3), drag_area=(0, 0, 4))
    model.add(
        el.Pontoon(buoy, hull, hydro=sea.Morison(), cells=cells, damping=[1e4] * 6, name="float")
    )
    model.add(el.Spring(buoy, stiffness=[5e4, 5e4, 0, 0, 0, 1e5], name="mooring"))
    anchor, clump = model.node(35, 0, -20, "anchor"), model.node(15, 0, -6, "clump")
    model.fix(anchor)
    model.add(el.Bar(model.attach(buoy, (0, 0, -2)), clump, ROPE, STEEL, name="rod"))
    model.add(el.PointBody(clump, mass=900, volume=0.2, added_mass_coefficient=0.5, name="body"))
    line = {"length": 26.0} if hanging else {"pretension": 2e4}
    model.add(el.Cable(clump, anchor, ROPE, STEEL, divisions=3, damping=1e4, name="line", **line))
    if panels:
        barge = model.node(0, 20, 0, "barge")
        box = fem.Hull([fem.Box((8, 6, 2), mass=6e4)])
        model.add(el.Pontoon(barge, box, heading_deg=-10, coefficients=coefficients(), name="hull"))
        model.add(el.Spring(barge, stiffness=[5e4, 5e4, 0, 0, 0, 1e6], name="lines"))
    return model


def frame():
    model = fem.Model()
    foot, anchor = model.node(0, 0, 0, "foot"), model.node(6, 0, 0, "anchor")
    knee, top = model.node(0, 0, 8, "knee"), model.node(0, 0, 16, "top")
    model.fix(foot)
    model.fix(anchor)
    model.add(el.Beam(foot, knee, TUBE, STEEL, name="lower"))
    model.add(el.Beam(knee, top, TUBE, STEEL, divisions=2, name="upper"))
    model.add(el.Beam(anchor, knee, fem.Section.tube(0.5, 0.02), STEEL, name="brace"))
    return model


def truss():
    model = fem.Model()
    foot, anchor = model.node(0, 0, 0, "foot"), model.node(8, 0, 0, "anchor")
    top = model.node(4, 0, 3, "top")
    model.fix(foot)
    model.fix(anchor)
    model.fix(top, "uy")
    model.add(el.Bar(foot, top, ROPE, STEEL, name="left"))
    model.add(el.Bar(anchor, top, ROPE, STEEL, name="right"))
    return model


def push(model, **options):
    return [fem.NodalLoad(model["top"], (2e4, 0, -1e5), **options)]


def named(model, name):
    return next(element for element in model.elements if element.name == name)


def history(model, loads=(), **options):
    loads = [*push(model, history=swell), *loads]
    return solvers.newmark(model, loads, dt=0.05, duration=0.2, **options)


def block(model, **options):
    blocks = []
    history(model, record=[], observer=blocks.append, **options)
    return blocks[0]


def recorded(model):
    return history(model, record=[model["top"], model["foot"], named(model, "pile")])


def spectra(model, states, **options):
    frequencies = np.linspace(0.06, 0.3, 6)
    return solvers.spectral(model, states, frequencies=frequencies, directions=2, **options)


def observer(model):
    checker = assessment.TubularFrame(model, CRITERIA)
    run = checker.observer()
    history(model, record=[], observer=run)
    response = solvers.steady_state(model, push(model), [0.1, 0.2, 0.3], damping=DAMPING)
    return checker, run, checker.spectral(response, [1.0, 2.0, 1.0])


def sizing(model):
    group = solvers.TubeGroup("leg", [named(model, "upper")], diameter=(0.4, 2), wall=(0.01, 0.06))
    cases = [solvers.DesignCase(push(model))]
    return solvers.optimise_sizes(model, [group], cases, CRITERIA, max_simulations=2)


def layout(model):
    rise = solvers.PositionVariable("rise", 3, (2, 5), {model["top"]: (0, 0, 1)})
    return solvers.optimise_positions(model, [rise], lambda moved: moved.mass)


def report(model):
    page = output.Report("Mast", "A stored study.")
    page.headline("Mass", model.mass, "kg")
    page.section("Groups", "By kind.")
    page.table(model.table())
    page.compare("Mass", 1.0, 1.01, unit="kg", kind="closed form", source="a sum", tolerance=0.1)
    return page


def loads(model):
    current = sea.Current([0.5, 0.25], depths=[0, 20])
    return [
        fem.Combination((1.5, push(model, history=swell)), (1.0, current), weight_factor=1.25),
        fem.DistributedLoad(named(model, "pile"), (100, 0, 0)),
        fem.SupportMotion(model["foot"], (0.01, 0, 0, 0, 0, 0)),
        fem.LoadHistory(model["top"], [0, 1], np.ones((2, 6))),
        fem.Breakage(named(model, "line"), 1.0),
        sea.Wind(10, heading_deg=30),
        sea.RegularWave(1, 6),
        sea.IrregularWaves(sea.Jonswap(1, 6), duration=60, seed=3),
        sea.VortexShedding([named(model, "pile")], current),
    ]


def descriptions(model):
    rope = fem.SpiralRope(0.005, 2, 12.0)
    rope.bending_stiffness(1e-3, 1e4)  # fills its caches
    table = coefficients()
    table.at(1.0)
    return {
        "model": model,
        "hull": named(model, "float").hull,
        "rope": rope,
        "coefficients": table,
        "criteria": CRITERIA,
        "damping": [DAMPING, fem.ModalDamping(0.02), fem.Hysteretic(0.01)],
        "seas": [sea.Jonswap(2, 8, spreading=2), sea.PiersonMoskowitz(1, 5)],
        "loads": loads(model),
    }


def figures(model):
    modes = solvers.eigen(model, 2)
    return {
        "matrices": solvers.matrices(model),
        "condensed": solvers.condense(model, model["top"]),
        "tracks": assessment.track_modes([modes, modes]),
        "cycles": assessment.rainflow([0, 2, -1, 3, 0]),
        "spectrum": assessment.ResponseSpectrum([1, 2, 3], [1, 4, 1]),
        "scf": assessment.efthymiou(
            "Y", chord=(1, 0.05), brace=(0.6, 0.02), angle=1, chord_length=5
        ),
        "hydrostatics": fem.Hull([fem.Box((8, 6, 2), mass=6e4)]).floating(),
        "table": modes.table(),
    }


def labelled(state):
    state.label = "storm"
    return Site("quay", {"states": [state, state.on_drawn_shape()]})


SEAS = [sea.Jonswap(0.5, 6, spreading=2), sea.Jonswap(1, 8, spreading=2)]
FLOWS = [sea.Current(0.5), sea.Wind(10)]
WAVE = [sea.RegularWave(0.5, 5)]
moored = partial(harbour, panels=False)

RESULTS = {
    "linear state": (frame, lambda m: static(m, push(m))),
    "load cases": (frame, lambda m: static(m, {"none": [], "push": push(m)})),
    "nonlinear state": (harbour, lambda m: static(m, push(m))),
    "state under flows": (moored, lambda m: static(m, FLOWS)),
    "state about a state": (moored, lambda m: static(m, push(m), about=static(m))),
    "drawn state": (frame, lambda m: labelled(static(m, push(m), nonlinear=True))),
    "relaxed state": (frame, lambda m: static(m, push(m)).without_prestress([named(m, "upper")])),
    "modes": (moored, lambda m: solvers.eigen(m, 12)),
    "wet modes": (harbour, lambda m: solvers.eigen(m, 4)),
    "damped modes": (harbour, lambda m: solvers.damped_modes(m, 4, damping=DAMPING)),
    "buckling": (frame, lambda m: solvers.buckling(m, push(m), 2)),
    "response": (
        harbour,
        lambda m: solvers.steady_state(m, push(m), [0.1, 0.5], damping=fem.Hysteretic(0.02)),
    ),
    "rao": (moored, lambda m: solvers.rao(m, [0.1, 0.2], wave_height=1)),
    "raos": (harbour, lambda m: solvers.rao(m, [0.1, 0.2], heading_deg=[0, 15])),
    "spectra with drag": (moored, lambda m: spectra(m, SEAS, flows=FLOWS, damping=DAMPING)),
    "spectra without drag": (
        lambda: barge_alone(),
        lambda m: spectra(m, [sea.Jonswap(0.5, 6), sea.Jonswap(1, 8)]),
    ),
    "spectra of one sea": (lambda: barge_alone(), lambda m: spectra(m, sea.Jonswap(1, 8))),
    "linear history": (frame, lambda m: history(m, damping=DAMPING)),
    "history about a state": (frame, lambda m: history(m, damping=DAMPING, about=static(m))),
    "nonlinear history": (harbour, lambda m: history(m, WAVE)),
    "truss history": (truss, history),
    "partial history": (moored, recorded),
    "linear block": (moored, lambda m: block(m, nonlinear=False, damping=DAMPING)),
    "nonlinear block": (frame, lambda m: block(m, nonlinear=True)),
    "truss block": (truss, lambda m: block(m, damping=fem.Rayleigh(mass=0.1))),
    "assessment": (
        frame,
        lambda m: assessment.TubularFrame(m, CRITERIA).assess(static(m), (0.5, history(m))),
    ),
    "observer": (frame, observer),
    "sizing": (frame, sizing),
    "layout": (truss, layout),
    "report": (frame, report),
    "descriptions": (harbour, descriptions),
    "figures": (frame, figures),
}


def barge_alone():
    model = fem.Model(sea=fem.Sea(20))
    top = model.node(0, 0, 0, "top")
    box = fem.Hull([fem.Box((8, 6, 2), mass=5e4)])
    model.add(el.Pontoon(top, box, coefficients=coefficients(), name="hull"))
    model.fix(top, "ux", "uy", "rz")
    return model


def solve(name):
    CALLS.append(name)
    build, analyse = RESULTS[name]
    model = build()
    return model, analyse(model)


def count(*arguments, **keywords):
    CALLS.append(arguments)
    return len(CALLS)


def sweeps():
    """The function and the cases of each store."""
    model, mast = harbour(hanging=False), frame()
    thinner = el.Beam(mast["knee"], mast["top"], fem.Section.tube(0.8, 0.02), STEEL)
    variants = [mast.replaced({named(mast, "upper"): thinner}), mast.without(named(mast, "brace"))]
    cases = [*descriptions(model).values(), *variants, Site("quay", Fender(mast["top"], 1.0))]
    return {
        "results": (solve, list(RESULTS)),
        "cases": (count, cases),
        "bound": (partial(count, model, loads(model), states=SEAS), [1, 2]),
        "bound_state": (partial(count, static(mast)), [1, 2]),
    }


def readings(model, value):
    """What a user can ask of `value`: pairs of a name and an array or a text."""
    if isinstance(value, Site):
        yield "label", value.content["states"][0].label
        value = value.content["states"]
    if isinstance(value, tuple) and isinstance(value[0], assessment.TubularFrame):
        checker, run, spectral = value
        value = [checker.table(), checker.assess((0.5, run), (0.25, spectral))]
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from ((f"{key} {name}", found) for name, found in readings(model, item))
    elif hasattr(value, "end_forces"):
        yield from _of_result(model, value)
    elif isinstance(value, output.Table):
        for header, column in value.columns.items():
            yield header, column if column.dtype.kind == "f" else str(column.tolist())
    elif isinstance(value, output.Report):
        yield "headlines", str(value)
        yield "has its table", str("Drawn length" in value.to_html())
    elif isinstance(value, assessment.Assessment):
        yield from readings(model, [value.table(), value.table("cases"), value.table("welds")])
    elif isinstance(value, solvers.Sizing):
        yield from readings(model, [value.table(), value.best.assessment.table(), value.best.model])
    elif isinstance(value, solvers.Layout):
        yield from readings(model, [value.table(), value.history, value.model])
    elif isinstance(value, fem.Model):
        yield from readings(model, value.table("nodes"))
        yield "mass", value.mass
    elif isinstance(value, fem.Hull):
        yield "draught", value.floating().draught
    elif isinstance(value, fem.SpiralRope):
        yield "stiffness", value.bending_stiffness(1e-3, 1e4)
    elif isinstance(value, sea.Coefficients):
        yield "at", value.at(1.1)
    elif isinstance(value, fem.Combination):
        yield "reaction", static(model, value).reaction(model["foot"])[2].round(-5)
    elif isinstance(value, solvers.Matrices):
        yield "stiffness", value.stiffness.toarray()
    elif isinstance(value, np.ndarray | float):
        yield "value", value
    else:
        yield "kind", type(value).__name__
        for name in _FIGURES:
            if isinstance(found := getattr(value, name, None), np.ndarray | float | int):
                yield name, found


_FIGURES = (
    *("stiffness", "frequencies", "ranges", "std", "draught", "hs", "gamma", "yield_strength"),
    *("ratio", "force", "displacement", "values", "time", "speed", "height", "seed", "strouhal"),
)
_AXES = (
    *("time", "omega", "factors", "eigenvalues", "headings_deg", "participation"),
    "effective_mass_fraction",
)


def _of_result(model, result):
    yield "kind", type(result).__name__
    yield "flows", str([type(flow).__name__ for flow in getattr(result, "flows", ())])
    yield "per wave", str(getattr(result, "per_wave_amplitude", None))
    yield from ((name, getattr(result, name)) for name in _AXES if hasattr(result, name))
    nodes = [node for node in model.nodes if node.name]
    questions = {
        **dict.fromkeys(["displacement", "acceleration", "reaction"], nodes),
        **dict.fromkeys(["end_forces", "member_forces", "stress"], model.elements),
    }
    for question, subjects in questions.items():
        options = {"stations": 4} if question in ("member_forces", "stress") else {}
        for subject in subjects if hasattr(result, question) else ():
            try:
                answer = getattr(result, question)(subject, **options)
            except fem.ModelError:  # no support, no length, or not recorded
                continue
            yield (
                f"{question} of {subject.name}",
                getattr(answer, "std", None)
                if isinstance(answer, assessment.ResponseSpectrum)
                else answer,
            )
    if isinstance(result, fem.State) and model.sea is None:
        yield "frequencies about it", solvers.eigen(model, 2, about=result).frequencies
        yield "start from it", history(model, start=result).displacement(model["top"])
