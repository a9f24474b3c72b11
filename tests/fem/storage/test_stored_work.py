"""Stores of the first release go on opening, and what is stored now names nothing internal."""

import copy
import dataclasses
import importlib
import json
import pickle
import pickletools
import subprocess
import sys
import tarfile
import warnings
from functools import partial
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import elements
import fem
import solvers
from fem import FemWarning, FileFormatError, ModelError, checks
from fem.sea import Jonswap
from models.formats import read_subdyn
from solvers.parallel.fingerprint import fingerprint

ROOT, OLD = Path(__file__).parents[3], Path(__file__).with_name("version1")
PUBLIC = {"fem", "fem.sea", "fem.assessment", "fem.output", "elements", "solvers", "models.formats"}

sys.path.insert(0, str(OLD))  # the stores name it as a top-level module
stored = importlib.import_module("stored_sweeps")
sys.path.remove(str(OLD))

pytestmark = pytest.mark.filterwarnings("ignore::fem.errors.FemWarning")


def unpack(folder):
    with tarfile.open(OLD / "stores.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def resume(folder, name, function=None, cases=None):
    """The results of a stored sweep, the cases that ran, and the warnings about the store."""
    own_function, own_cases = stored.sweeps()[name]
    stored.CALLS.clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        arguments = function or own_function, cases or own_cases
        results = solvers.sweep(*arguments, workers=1, store=folder / name)
    messages = [str(warning.message) for warning in caught]
    return results, list(stored.CALLS), [text for text in messages if str(folder) in text]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = unpack(tmp_path_factory.mktemp("version1"))
    results, ran, warned = resume(folder, "results")
    assert (ran, warned) == ([], [])
    return dict(zip(stored.RESULTS, results, strict=True))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return pickle.loads((unpack(tmp_path_factory.mktemp("plain")) / "expected.pickle").read_bytes())


def assert_reads(pair, expected, tolerance=1e-8):
    found = dict(stored.readings(*pair))
    # Springs to the ground have gained a reaction, and oscillations a stress.
    gained = {name for name in found if name.startswith(("reaction of", "stress of"))}
    assert found.keys() == expected.keys() | gained
    for name, value in expected.items():
        if (value := np.asarray(value)).dtype.kind == "U":
            assert found[name] == value, name
        else:  # an unloaded element shows the round-off of the whole result
            alike = [
                v for key, v in expected.items() if key.split(" of ")[0] == name.split(" of ")[0]
            ]
            size = max(np.abs(np.nan_to_num(v, posinf=0)).max(initial=0) for v in alike)
            np.testing.assert_allclose(found[name], value, 0, tolerance * size, err_msg=name)


def own_modules(data):
    """The modules of this package that a pickle names."""
    texts = [text for _, text, _ in pickletools.genops(data) if isinstance(text, str)]
    tops = ("fem.", "elements.", "solvers.", "models.")
    return {text.split(":")[0] for text in texts if text.startswith(tops) or text == "fem"}


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_of_version_1_gives_the_values_that_it_gave(old, expected, name):
    values, (model, _) = expected[name], old[name]
    if name == "drawn state":
        # The release began this linear run from the state's nonlinear displacements, and so with
        # falsely stretched members. The right start is the linear equilibrium under its load.
        run = stored.history(model, start=solvers.static(model, stored.push(model)))
        values = values | {f"{n} start from it": run.displacement(model["top"]) for n in (0, 1)}
    assert_reads(old[name], values)


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_of_version_1_is_stored_again_under_public_names(old, name):
    data = pickle.dumps(old[name])
    assert own_modules(data) <= PUBLIC
    assert_reads(pickle.loads(data), dict(stored.readings(*old[name])), 1e-13)


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_new_result_names_nothing_internal_and_keeps_its_values(name):
    pair = stored.solve(name)
    data = pickle.dumps(pair)
    assert {"fem"} <= own_modules(data) <= PUBLIC
    assert_reads(pickle.loads(data), dict(stored.readings(*pair)), 1e-13)


def test_the_forces_of_a_stored_result_outlast_a_change_to_an_element(monkeypatch):
    model, response = stored.solve("response")
    fender, data = stored.named(model, "fender"), pickle.dumps(response)
    before = response.end_forces(fender)
    monkeypatch.setattr(stored.FenderBatch, "stiffness", lambda self: np.eye(3)[None])
    assert np.array_equal(pickle.loads(data).end_forces(fender), before)
    monkeypatch.setattr(stored.FenderBatch, "dofs_per_node", 6)
    with pytest.raises(FileFormatError, match="other DOFs"):
        pickle.loads(data)


def test_a_pontoon_of_version_1_keeps_the_mass_that_it_had(tmp_path, expected, monkeypatch):
    kind = stored.named(stored.barge_alone(), "hull").batch_type
    monkeypatch.setattr(kind, "mass", lambda self, u: np.zeros((len(self), 6, 6)))
    results = dict(zip(stored.RESULTS, resume(unpack(tmp_path), "results")[0], strict=True))
    assert_reads(results["spectra without drag"], expected["spectra without drag"])


def test_a_loaded_state_serves_as_about_and_start_for_the_model_that_was_solved():
    model = stored.moored()
    state = solvers.static(model, stored.FLOWS)
    loaded = pickle.loads(pickle.dumps(state))
    for ask in (
        lambda own: solvers.eigen(model, 4, about=own).omega,
        lambda own: stored.history(model, stored.FLOWS, start=own).displacement(),
    ):
        np.testing.assert_allclose(ask(loaded), ask(state), rtol=1e-9, atol=1e-12)


def test_a_state_of_version_1_serves_as_about_and_start_in_the_sea(old):
    model, state = old["nonlinear state"]
    fresh = solvers.static(model, stored.push(model), start=state)
    assert fresh.displacement() == pytest.approx(state.displacement(), abs=1e-3)
    periods = [solvers.eigen(model, 4, about=own).periods for own in (state, fresh)]
    assert periods[0] == pytest.approx(periods[1], rel=1e-2)


def test_results_share_in_a_pickle_what_they_shared_before():
    states = pickle.loads(pickle.dumps(stored.solve("load cases")[1]))
    assert states["none"].solution.about is states["push"].solution.about
    assert copy.copy(states["none"].mesh).batches is states["none"].mesh.batches


def test_a_loaded_model_makes_the_same_variants():
    model = stored.harbour()
    model.site = "quay"
    arm = stored.named(model, "arm")
    loaded = pickle.loads(pickle.dumps(model))
    rigid = [own.replaced({arm: dataclasses.replace(arm, release_b=())}) for own in (model, loaded)]
    assert len(rigid[0].mesh().ties) == len(rigid[1].mesh().ties) < len(model.mesh().ties)
    assert (loaded.site, loaded["top"]) == ("quay", model["top"])


def test_loading_repeats_no_warning_of_the_model():
    with pytest.warns(FemWarning, match="overlap"):
        hull = fem.Hull([fem.Box((2, 2, 2)), fem.Box((2, 2, 2), (1, 0, 0))])
    with warnings.catch_warnings(action="error"):
        assert len(pickle.loads(pickle.dumps(hull)).parts) == 2


def test_a_record_of_a_later_version_is_refused():
    restore, (kind, version, fields), _ = pickle.dispatch_table[fem.Model](fem.Model())
    with pytest.raises(FileFormatError, match="a stored model has format version 3"):
        restore(kind, version + 1, fields)


def test_other_things_that_a_function_can_return_name_nothing_internal(tmp_path):
    class Stop(elements.Spring):  # pickled by value, with its bases
        pass

    with pytest.raises(solvers.SweepError) as failed:
        solvers.sweep(np.sqrt, ["four"], workers=1)
    samples = ROOT / "tests/models/formats/samples"
    table, gantry = fem.read_table(samples / "scatter.csv"), read_subdyn(samples / "gantry.dat")
    error = failed.value.with_traceback(None)  # once dask is imported, that is pickled too
    data = cloudpickle.dumps([Stop, error, table, gantry, solvers.static, FemWarning])
    assert own_modules(data) <= PUBLIC
    (tmp_path / "failure").write_bytes(pickle.dumps(failed.value.failures[0]))
    script = "import pickle, sys; assert pickle.load(open(sys.argv[1], 'rb')).case == 'four'"
    subprocess.run([sys.executable, "-c", script, tmp_path / "failure"], check=True, cwd=ROOT)
    assert len(pickle.loads(data)[2]) == len(table)


@pytest.mark.parametrize("name", ["descriptions", "figures", "report", "assessment"])
def test_plain_pickles_of_version_1_open(tmp_path, expected, name):
    pair = pickle.loads((unpack(tmp_path) / f"{name}.pickle").read_bytes())
    assert_reads(pair, expected[name])
    assert own_modules(pickle.dumps(pair)) <= PUBLIC
    assert callable(solvers.matrices)  # once a module's name too


def test_a_plain_pickle_of_an_old_result_is_refused_with_the_cure(tmp_path):
    with pytest.raises(FileFormatError, match="only from a sweep's store"):
        pickle.loads((unpack(tmp_path) / "modes.pickle").read_bytes())


@pytest.mark.parametrize("name", ["cases", "bound"])
def test_fingerprints_of_version_1_still_match(tmp_path, name):
    results, ran, warned = resume(unpack(tmp_path), name)
    assert (ran, warned) == ([], [])
    assert len(results) == len(stored.sweeps()[name][1])


def test_a_store_of_version_1_still_refuses_other_cases(tmp_path):
    cases = stored.sweeps()["cases"][1]
    cases[0].fix(cases[0]["tip"])
    with pytest.raises(ModelError, match="case 0 is the first to differ"):
        resume(unpack(tmp_path), "cases", cases=cases)
    with pytest.raises(ModelError, match="other arguments"):
        resume(tmp_path, "bound", partial(stored.count, stored.frame()))


def test_a_store_of_version_1_with_a_bound_result_resumes_and_says_what_it_cannot_check(tmp_path):
    _, ran, (warning,) = resume(unpack(tmp_path), "bound_state")
    assert ran == []
    assert "cannot show that the function, with what is bound to it, is still the same" in warning


def test_an_unfinished_store_of_version_1_is_finished(tmp_path):
    (unpack(tmp_path) / "results" / "case-000000.pickle").unlink()
    assert resume(tmp_path, "results")[1:] == (["linear state"], [])
    results, ran, warned = resume(tmp_path, "results")
    assert (ran, warned) == ([], [])
    assert isinstance(results[0][1], fem.State)


@pytest.mark.parametrize("name", ["cases", "bound", "bound_state"])
def test_a_new_store_resumes_with_everything_built_again(tmp_path, name):
    assert resume(tmp_path, name)[1]
    assert resume(tmp_path, name)[1:] == ([], [])
    assert json.loads((tmp_path / name / "sweep.json").read_text())["version"] == 2


def test_each_stretching_of_a_sea_has_its_own_fingerprint():
    waves = partial(fem.sea.IrregularWaves, fem.sea.Jonswap(1, 6), duration=60)
    kinds = False, True, "splash zone"
    assert len({fingerprint(waves(stretching=kind)).digest for kind in kinds}) == 3
    # A store of the first release resumes, whether its script spelt the default out or not.
    assert fingerprint(waves(stretching=True), version=1) == fingerprint(waves(), version=1)


def test_what_capytaine_s_reader_has_gained_does_not_tell_in_a_store_of_version_1():
    zeros = np.zeros((2, 6, 6))
    table = partial(fem.sea.Coefficients, omega=[0.5, 1], added_mass=zeros, damping=zeros)
    old, new = table(), table(volume=10, centre_of_buoyancy=(0, 0, -1))
    assert fingerprint(old, version=1) == fingerprint(new, version=1)
    assert fingerprint(old) != fingerprint(new)


def test_fingerprints_of_version_2_stay_as_they_are():
    """If this fails, users' stores are refused: mend the code, and leave the digests."""
    model = stored.harbour()
    values = [stored.frame(), stored.loads(model), stored.SEAS, stored.named(model, "float")]
    assert [fingerprint(value).digest[:8] for value in values] == [
        "c1a068b6",
        "8eb6c8f8",
        "66cc0e89",
        "6f5f93b2",
    ]


def test_a_fingerprint_ignores_where_an_element_puts_its_own_nodes():
    model, other = stored.harbour(), stored.harbour()
    inner = other.nodes_of(stored.named(other, "line"))[1]
    other._nodes[inner.number] = inner._replace(z=inner.z + 1e-9)
    assert fingerprint(other) == fingerprint(model)
    assert fingerprint(model.moved({model["anchor"]: (36, 0, -20)})) != fingerprint(model)


def test_a_fingerprint_ignores_the_code_of_the_package(monkeypatch):
    before = fingerprint(partial(solvers.eigen, count=3))
    monkeypatch.setattr(solvers.eigen, "__code__", solvers.buckling.__code__)
    assert fingerprint(partial(solvers.eigen, count=3)) == before


def with_new_options(cls):
    """`cls` as a later release may have it."""
    fields = [
        ("swell", float, dataclasses.field(default=None, kw_only=True)),
        ("between", tuple, dataclasses.field(default=(0, 1), kw_only=True)),
    ]
    later = dataclasses.make_dataclass(cls.__name__, fields, bases=(cls,), frozen=True)
    later.__module__ = cls.__module__
    return later


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", ["sea state", "sea", "beam"])
def test_a_new_option_changes_a_fingerprint_only_when_it_is_used(kind, version):
    model = stored.frame()
    cls, arguments = {
        "sea state": (Jonswap, (2, 8)),
        "sea": (fem.Sea, (50,)),
        "beam": (elements.Beam, (model["foot"], model["top"], stored.TUBE, stored.STEEL)),
    }[kind]
    later, before = with_new_options(cls), fingerprint(cls(*arguments), version=version)
    assert fingerprint(later(*arguments), version=version) == before
    assert fingerprint(later(*arguments, between=np.array([0.0, 1.0])), version=version) == before
    assert fingerprint(later(*arguments, swell=0.0), version=version) != before


def test_a_new_option_of_all_elements_leaves_the_fingerprint_of_a_users_own():
    def fender(base):
        return dataclasses.make_dataclass(
            "Fender", [("k", float)], bases=(base,), frozen=True, namespace=concrete
        )(1.0)

    concrete = {"nodes": (), "batch_type": None}
    later = fender(with_new_options(fem.Element))
    assert fingerprint(later, code=False) == fingerprint(fender(fem.Element), code=False)


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, fem.Model):
        yield from arrays_in(value.elements)
    elif isinstance(value, fem.Hull):
        yield from arrays_in([value.parts, value.centre_of_mass, value.inertia])
    elif isinstance(value, fem.Combination) or dataclasses.is_dataclass(value):
        yield from arrays_in(vars(value))
    elif isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from () if str(key).startswith("_") else arrays_in(item)


@pytest.mark.parametrize("route", ["made", "pickled", "copied", "version 1"])
def test_arrays_in_descriptions_are_read_only(old, route):
    made = stored.descriptions(stored.harbour())
    descriptions = {
        "made": made,
        "pickled": pickle.loads(pickle.dumps(made, protocol=4)),
        "copied": copy.deepcopy(made),
        "version 1": old["descriptions"][1],
    }[route]
    arrays = list(arrays_in(descriptions))
    assert len(arrays) > 30
    assert [array.shape for array in arrays if array.flags.writeable] == []


def test_a_users_own_array_stays_writable_and_apart():
    given, site = np.ones(3), stored.Site("quay")
    checks.keep(site, content=given)
    given[0] = 2
    assert site.content[0] == 1
    assert checks.array("a copy", site.content, (3,)).flags.writeable


@pytest.mark.parametrize("name", stored.RESULTS)
def test_a_result_of_version_1_sums_its_reactions(old, name):
    model, result = old[name]
    if hasattr(result, "displacement") and not isinstance(result, fem.Spectra):
        forces = []
        for node in model.nodes:
            try:
                forces.append(result.reaction(node)[..., :3])
            except ModelError as error:
                if "not recorded" in str(error):
                    return
        if forces:
            size = np.abs(forces).max()
            np.testing.assert_allclose(
                result.total_reaction()[..., :3], sum(forces), 0, 1e-9 * size
            )
