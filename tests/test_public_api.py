"""Public names and arguments are a promise: none may vanish, move or become required.

`python tests/test_public_api.py` adds new ones to `public_api.txt`. It never removes a line.
"""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

PROMISES = Path(__file__).with_name("public_api.txt")
PACKAGES = [
    *("fem", "fem.sea", "fem.assessment", "fem.output", "elements", "solvers", "models.formats"),
    *("models.sognefjord", "models.immersion_rig", "models.tidal_bridge", "models.jacket"),
    "models.spar_anchors",
]

# Only the package makes these, so their constructors are no promise.
RESULTS = {
    *("Flutter", "Lowering", "Stage"),
    *("Assessment", "Bridge", "Buckling", "Condensed", "CsvTable", "DampedModes", "Design"),
    *("Downtime", "History", "Hydrostatics", "Immersed", "Layout", "LineMesh", "Matrices"),
    *("ModeTracks", "Modes", "Mooring", "Node", "Raos", "Response", "Sizing", "Spectra", "State"),
    *("Storm", "Substructure", "SweepError", "Utilisations", "Mesh", "InfluenceLine"),
}
# Members by which the parts of the package talk to each other: of any class, and of one.
_INTERNAL = """
    capsizes
    check components contact direction directions entries finite force_models in_time kinks law limp
    liquid matrices mesh model_id own_inertia per_wave_amplitude place_inner_nodes reach relaxation
    review_motion review_swing section_forces share signature span_loads strength
    tension_only thermal_load thermal_strains train triangles uses_pattern wall_factor with_members
    yielding friction_points

    Action.oscillation Action.pattern_times Batch.coupling Batch.under Body.munk
    Body.damping Body.scatterers
    Coefficients.part_of CsvTable.cells CsvTable.heading CsvTable.without History.checkpoint
    InstabilityError.motion LineBatch.axis_slopes LineBatch.bow LineBatch.coupling
    LineBatch.curvature LineBatch.forces_along LineBatch.review_inside LineBatch.stress_along
    LineBatch.rigidities LineBatch.under Lines.across Lines.aero Lines.levels
    Lines.longest Lines.tangents Lines.unburied Mesh.chains
    Mesh.extent Mesh.frames Mesh.has_lines Mesh.inner Mesh.join Mesh.mass_and_centre
    Mesh.most_paid_out Mesh.nodal Mesh.nonlinear Mesh.paid_out Mesh.part Mesh.rigid_momenta
    Mesh.slot_dofs Mesh.standing Mesh.supported Mesh.supports Mesh.thermal Mesh.varied
    Mesh.founded Mesh.hoists
    ModalDamping.ratios MorisonCells.points MotionRecord.on_steps Parameters.clearance
    Parameters.spans RegularWave.harmonic Sea.clearance Seabed.coefficients Seabed.normal
    Soil.boundaries State.flows State.linearised TubeGroup.factors TubularFrame.buckling
    Lines.pressed
    TubularFrame.code TubularFrame.demand TubularFrame.exposure TubularFrame.resized
    TubularFrame.spectral_demands
    TubularFrame.static_demands TubularFrame.tubes TubularFrame.welds WireRope.rigidity
"""
INTERNAL = set(_INTERNAL.split())


def arguments(function):
    """Positional arguments in order, then "*" and keywords; "=" marks the optional ones."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    words = []
    for p in parameters:
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        prefix = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        if p.name != "self":
            words.append(prefix + p.name + "=" * (p.default is not p.empty))
    return words


def attributes(kind):
    """The instance attributes that the class both sets and documents."""
    documented = (kind.__doc__ or "").partition("Attributes")[2]
    names = ",".join(re.findall(r"^\s*([\w, ]+) ?:", documented, re.MULTILINE))
    if not names:
        return set()
    methods = [getattr(member, "fget", member) for member in vars(kind).values()]
    used = {name for m in methods if inspect.isfunction(m) for name in m.__code__.co_names}
    return set(re.findall(r"\w+", names)) & used


def members(name, kind):
    """What the package's own classes in the ancestry of `kind` offer."""
    found = set(getattr(kind, "__dataclass_fields__", ()))
    for base in kind.__mro__:
        if base.__module__.split(".")[0] in [*PACKAGES, "models"]:
            found |= vars(base).keys() | attributes(base)
    for member in sorted(found):
        if not member.startswith("_") and not {member, f"{kind.__name__}.{member}"} & INTERNAL:
            value = getattr(kind, member, None)
            yield f"{name}.{member}", arguments(value) if inspect.isroutine(value) else []


def is_internal_option(name, argument):
    """Whether a class takes an argument only from the package itself."""
    return name in ("fem.sea.Lines", "fem.sea.Body", "fem.sea.Coefficients") and (
        f"{name.rpartition('.')[2]}.{argument.removesuffix('=')}" in INTERNAL
    )


def surface():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for export in module.__all__:
            name, value = f"{package}.{export}", getattr(module, export)
            found[name] = [] if export in RESULTS else arguments(value)
            if inspect.isclass(value):
                found[name] = [a for a in found[name] if not is_internal_option(name, a)]
                found.update(members(name, value))
            elif inspect.ismodule(value):
                for member, function in inspect.getmembers(value, inspect.isfunction):
                    if function.__module__ == value.__name__ and not member.startswith("_"):
                        found[f"{name}.{member}"] = arguments(function)
    return found


def promised():
    return [(name, words) for name, *words in map(str.split, PROMISES.read_text().splitlines())]


def honours(now, then):
    """Whether every call that `then` allowed is allowed by `now`."""

    def positional(words):
        stop = next((i for i, word in enumerate(words) if word.startswith("*")), len(words))
        return [word.rstrip("=") for word in words[:stop]]

    kept = all(word in now or f"{word}=" in now for word in then if word != "*")
    required = {word for word in now if not word.endswith("=") and not word.startswith("*")}
    return (
        kept
        and required <= set(then)
        and positional(now)[: len(positional(then))] == positional(then)
    )


def test_no_promise_is_broken():
    now = surface()
    assert [
        name for name, then in promised() if name not in now or not honours(now[name], then)
    ] == []


def test_every_public_name_is_on_the_list():
    assert sorted(surface().keys() - dict(promised()).keys()) == []


def test_the_check_tells_a_break_from_an_extension():
    then = ["model", "count=", "*", "about="]
    assert honours(["model", "count=", "shift=", "*", "about=", "mass="], then)
    assert not honours(["model", "count=", "*"], then)
    assert not honours(["model", "count", "*", "about="], then)
    assert not honours(["model", "*", "count=", "about="], then)
    assert not honours(["model", "shift=", "count=", "*", "about="], then)
    assert not honours(["model", "count=", "*", "about=", "mass"], then)


def test_importing_the_packages_loads_no_heavy_library():
    heavy = {
        "scipy.spatial",
        "scipy.special",
        "matplotlib",
        "pyvista",
        "sparse",
        "pandas",
        "meshio",
        "dask",
    }
    script = f"import sys, fem, elements, solvers; print(sorted({heavy} & sys.modules.keys()))"
    run = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        check=True,
        cwd=PROMISES.parents[1],
    )
    assert run.stdout.strip() == "[]"


if __name__ == "__main__":
    old = set(PROMISES.read_text().splitlines()) if PROMISES.exists() else set()
    new = {" ".join([name, *words]) for name, words in surface().items()}
    PROMISES.write_text("\n".join(sorted(old | new)) + "\n")
