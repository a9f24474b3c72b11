"""The records of results: the model that was analysed, and named arrays.

They hold the cells' stiffness, mass and damping too, so that forces stay those of the analysis.
Results that share a system or a linearisation store it once.
"""

import dataclasses
from typing import Any

import numpy as np

from fem.assembly.basis import Configuration
from fem.assembly.linearisation import Linearisation
from fem.assembly.span_loads import SpanLoads
from fem.assembly.system import System
from fem.numerics.arrays import Array
from fem.results.buckling import Buckling
from fem.results.damped_modes import DampedModes, WetModes
from fem.results.finite_solution import FiniteSolution
from fem.results.flutter import Flutter
from fem.results.gains import Gains
from fem.results.history import History, Recording
from fem.results.influence import Envelope
from fem.results.modes import Modes
from fem.results.raos import Raos
from fem.results.response import Response
from fem.results.solution import LinearSolution
from fem.results.spectra import Spectra
from fem.results.state import State
from fem.results.storm import Storm
from fem.results.wave_responses import SeaStateRaos, SweptRaos
from fem.sea.drift.load_spectra import QuadraticLoads
from fem.sea.strips.sinusoids import Sites
from fem.sea.wave_loads import WaveLoads
from fem.sea.wind.aeroelastic import SectionMatrices, Unsteady
from fem.sea.wind.load_spectra import GustLoads
from fem.sea.wind.stations import Stations
from fem.storage.records import (
    Fields,
    is_recorded,
    named,
    register,
    register_plain,
    with_attributes,
)

_LINEARISATION = (
    *("system", "stiffness_blocks", "displacement", "forces", "nodal_loads", "net", "balanced"),
    *("prestress", "p_delta", "sections_turn"),
)
_LINEAR = ("motions", "pattern", "loads", "total", "damping", "omega")
_FINITE = ("system", "motions", "net", "reduced")
_RECORDED = ("held", "inner", "motions", "inner_motions", "reactions", "second_order")
_OPTIONAL = ("about", "total", "damping", "omega", "transfers")
_SEA_STATES = (
    *("damping", "omega", "headings_deg", "wave_loads", "water", "point_motion", "point_pattern"),
    "solutions",
)


def _shape_fields(shape: Configuration) -> Fields:
    return {"u": shape.u, "basis_weights": shape.weights}


def _shape(system: System, u: Array, basis_weights: Array) -> Configuration:
    drawn = system.dofs.drawn
    return Configuration(u, drawn.basis, basis_weights) if u.any() else drawn


def _linearisation_fields(about: Linearisation) -> Fields:
    loads: tuple[str, ...] = () if about.load_blocks is None else ("load_blocks", "least_scale")
    if about.aeroelastic:
        loads += ("aeroelastic",)
    if about.gyroscopic is not None:
        loads += ("gyroscopic",)
    if about.source is not None:
        loads += ("source",)
    return named(about, (*_LINEARISATION, *loads)) | _shape_fields(about.shape)


def _linearisation(u: Array, basis_weights: Array, **fields: Any) -> Linearisation:
    return Linearisation(shape=_shape(fields["system"], u, basis_weights), **fields)


def _dynamic_fields(about: Linearisation) -> Fields:
    return {"about": about, **named(about, ("mass_blocks", "damping_blocks"))}


def _dynamic(fields: Fields) -> Linearisation:
    """Take the linearisation out of `fields`, with any mass and damping that go with it."""
    about: Linearisation = fields.pop("about")
    for name in fields.keys() & {"mass_blocks", "damping_blocks"}:
        setattr(about, name, fields.pop(name))
    return about


def _span_fields(solution: Any) -> Fields:
    return {"span_loads": loads} if (loads := vars(solution).get("span_loads")) else {}


def _with_span_loads(build: Any) -> Any:
    """The builder of a solution or a response, whose `span_loads` are set once it is made."""

    def loaded(span_loads: SpanLoads | None = None, **fields: Any) -> Any:
        made = build(**fields)
        getattr(made, "solution", made).span_loads = span_loads
        return made

    return loaded


def _linear_fields(solution: LinearSolution) -> Fields:
    moves = len(solution.motions) > 1
    about = _dynamic_fields(solution.about) if moves else {"about": solution.about}
    names = _LINEAR if solution.on_seabed is None else (*_LINEAR, "on_seabed")
    return about | named(solution, names) | _span_fields(solution)


def _finite_fields(solution: FiniteSolution) -> Fields:
    names = _FINITE if solution.on_seabed is None else (*_FINITE, "on_seabed")
    return named(solution, names) | _span_fields(solution)


def recording_fields(recording: Recording) -> Fields:
    """Batches go by their place in the mesh."""
    place = {id(batch): number for number, batch in enumerate(recording.system.mesh.batches)}
    return {
        **named(recording, ("system", "nodes")),
        **named(recording, _RECORDED, "_"),
        **{name: getattr(recording, name) for name in _OPTIONAL if name in vars(recording)},
        **_span_fields(recording),
        "batches": [place[id(batch)] for batch in recording.cells],
        "cells": list(recording.cells.values()),
        "forces": [recording._forces[batch] for batch in recording.cells],
    }


def _recording(batches: list[int], cells: list[Array], forces: list[Array], **fields: Any) -> Any:
    own = [fields["system"].mesh.batches[number] for number in batches]
    attributes = {f"_{name}" if name in _RECORDED else name: fields[name] for name in fields}
    attributes["cells"] = dict(zip(own, cells, strict=True))
    attributes["_forces"] = dict(zip(own, forces, strict=True))
    return with_attributes(Recording, attributes | {"_filled": len(fields["reactions"])})


def _state_fields(state: State) -> Fields:
    private = named(state, ("nodal_loads", "exact", "relaxed", "load_blocks"), "_")
    return named(state, ("solution", "flows")) | private | _shape_fields(state._shape)


def _state(solution: Any, u: Array, basis_weights: Array, **fields: Any) -> State:
    shape = _shape(solution.system, u, basis_weights)
    state = State(solution, shape, fields["nodal_loads"], exact=fields["exact"])
    state.flows, state._relaxed = fields["flows"], fields["relaxed"]
    state._load_blocks = fields.get("load_blocks")
    return state


def _history_fields(history: History) -> Fields:
    solution, count = history.solution, len(history.time)
    if type(solution) not in (LinearSolution, FiniteSolution, Recording):  # a time loop's own
        solution = Recording(solution.system, None, count)
        solution.keep(history.solution, np.arange(count))
    fields: Fields = {"time": history.time, "solution": solution}
    if history.checkpoint is not None:
        fields["checkpoint"] = history.checkpoint
    if history._crests:
        fields["crests"] = history._crests
    return fields


def _modes_fields(modes: Modes) -> Fields:
    return _dynamic_fields(modes.about) | named(modes, ("omega", "vectors"))


def _damped_modes_fields(modes: DampedModes) -> Fields:
    own = named(modes, ("eigenvalues", "vectors"))
    return _dynamic_fields(modes.about) | own | {"damping": modes.solution.damping}


def _buckling_fields(buckling: Any) -> Fields:
    return named(buckling, ("about", "factors")) | {"vectors": buckling.solution.motions[0]}


def _buckling(about: Linearisation, factors: Array, vectors: Array) -> Any:
    """The shapes are scaled already, and the constructor would round them anew."""
    solution = LinearSolution(about, [vectors])
    return with_attributes(Buckling, {"solution": solution, "about": about, "factors": factors})


def _harmonic_fields(solution: Any) -> Fields:
    own = named(solution, ("omega", "damping", "pattern", "loads"))
    return _dynamic_fields(solution.about) | own | {"amplitudes": solution.motions[0]}


def _response_fields(response: Response) -> Fields:
    own = named(response, ("per_wave_amplitude",)) | _span_fields(response.solution)
    return _harmonic_fields(response.solution) | own


def _response(per_wave_amplitude: bool = False, **fields: Any) -> Response:
    response: Response = _about_first(Response)(**fields)
    response.per_wave_amplitude = per_wave_amplitude
    return response


def _raos_fields(raos: Raos) -> Fields:
    return _harmonic_fields(raos.solution) | {"headings_deg": raos.headings_deg}


def _raos(headings_deg: Array, **fields: Any) -> Raos:
    return Raos(_response(**fields), headings_deg)


def _spectra_fields(spectra: Spectra) -> Fields:
    raos = spectra._raos if is_recorded(spectra._raos) else list(spectra._raos)
    private = named(spectra, ("shares", "many", "others", "means", "slender"), "_")
    return {"raos": raos, **named(spectra, ("omega", "sea_states")), **private}


def register_about(name: str, cls: type, names: tuple[str, ...]) -> None:
    """Store a class that is made from a linearisation `about`, and from these attributes."""
    register(
        name, cls, lambda own: _dynamic_fields(own.about) | named(own, names), _about_first(cls)
    )


def _about_first(cls: type) -> Any:
    """The builder of a class whose constructor takes a linearisation, and then the fields."""

    def build(**fields: Any) -> Any:
        about = _dynamic(fields)
        return cls(about, **fields)

    return build


def _own_fields(value: Any) -> Fields:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


_SWEPT = ("source",)
_MODAL = ("solution", "about", "omega", "vectors", "eigenvalues")
_HARMONIC = ("solution", "about", "omega", "frequencies", "headings_deg", "per_wave_amplitude")

register("linearisation", Linearisation, _linearisation_fields, _linearisation)
register(
    "linear solution",
    LinearSolution,
    _linear_fields,
    _with_span_loads(_about_first(LinearSolution)),
)
register("finite solution", FiniteSolution, _finite_fields, _with_span_loads(FiniteSolution))
register_plain("span loads", SpanLoads)
register_plain("envelope", Envelope)
register("recording", Recording, recording_fields, _recording)
register_about("raos by sea state", SeaStateRaos, _SEA_STATES)
register("sites", Sites, _own_fields, Sites)
register("wave loads", WaveLoads, _own_fields, WaveLoads)
register("quadratic loads", QuadraticLoads, _own_fields, QuadraticLoads)
register("gust loads", GustLoads, _own_fields, GustLoads)
register("gust stations", Stations, _own_fields, Stations)
register("section matrices", SectionMatrices, _own_fields, SectionMatrices)
register("unsteady forces", Unsteady, _own_fields, Unsteady)
register("flutter", Flutter, _own_fields, Flutter, [f.name for f in dataclasses.fields(Flutter)])
register("gains", Gains, _own_fields, Gains)
register("swept raos", SweptRaos, lambda own: named(own, _SWEPT), SweptRaos, (*_HARMONIC, *_SWEPT))
register("state", State, _state_fields, _state, ("solution", "flows"))
register("storm", Storm, _own_fields, Storm)
register("history", History, _history_fields, History, ("solution", "time", "checkpoint"))
register("modes", Modes, _modes_fields, _about_first(Modes), _MODAL)
register("wet modes", WetModes, _modes_fields, _about_first(WetModes), _MODAL)
register("damped modes", DampedModes, _damped_modes_fields, _about_first(DampedModes), _MODAL)
register("buckling", Buckling, _buckling_fields, _buckling, ("solution", "about", "factors"))
register("response", Response, _response_fields, _with_span_loads(_response), _HARMONIC)
register("raos", Raos, _raos_fields, _raos, _HARMONIC)
register("spectra", Spectra, _spectra_fields, Spectra, ("omega", "sea_states"))
