import functools
import json
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from elements import Beam
from fem import Material, Model, NodalLoad, Section
from fem.errors import FemError, FemWarning, FileFormatError, ModelError, warn
from solvers import SweepError, static, sweep

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _send_this_file_by_value():
    """Workers cannot import a test file, just as they cannot import a notebook."""
    import cloudpickle

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


def largest_eigenvalue(seed):
    matrix = np.random.default_rng(seed).normal(size=(80, 80))
    return float(np.linalg.eigvalsh(matrix @ matrix.T)[-1])


def logged_square(folder, case):
    """Notes each call, and stops as Ctrl-C would at the case that the folder names."""
    if (folder / f"stop-{case}").exists():
        raise KeyboardInterrupt
    with open(folder / "calls", "a") as calls:
        calls.write(f"{case} ")
    return case**2


def start_script(tmp_path, text, **environment):
    script = tmp_path / "script.py"
    script.write_text(text)
    return subprocess.Popen(
        [sys.executable, script],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_results_do_not_depend_on_the_number_of_workers():
    seen = []

    def with_memory(seed):
        seen.append(seed)
        print("chatter on stdout")
        return largest_eigenvalue(seed), len(seen)

    serial = sweep(with_memory, range(7), workers=1)
    assert sweep(with_memory, iter(range(7)), workers=2) == serial
    assert serial == [(pytest.approx(largest_eigenvalue(seed)), 1) for seed in range(7)]


def test_failing_cases_are_reported_with_their_inputs_and_the_others_kept():
    def fragile(case):
        if case["hs"] == 3:
            os._exit(7)
        return threading.Lock() if case["hs"] == 4 else 1 / case["hs"]

    with pytest.raises(SweepError, match=r"3 of 6.*case 1, \{'hs': 0\}: ZeroDivision") as caught:
        sweep(fragile, [{"hs": hs} for hs in (1, 0, 3, 2, 4, 5)], workers=2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.results == [1, None, None, 0.5, None, 0.2]
    raised, crashed, unpicklable = error.failures
    assert "in fragile" in raised.traceback
    assert (crashed.index, crashed.case) == (2, {"hs": 3})
    assert "status 7" in crashed.error
    assert "pickle" in unpicklable.error


def test_warnings_come_back_once_for_each_kind_and_again_from_the_store(tmp_path):
    def coarse(period):
        if period < 4:
            warn(f"the step is too long for a period of {period} s")

    for _ in range(2):
        with pytest.warns(FemWarning) as caught:
            sweep(coarse, [5, 1.5, 2, 3, 9], workers=1, store=tmp_path)
        assert [str(w.message) for w in caught] == [
            "case 1: the step is too long for a period of 1.5 s "
            "(likewise up to case 3: 3 of 5 cases)"
        ]


def test_an_interrupted_sweep_resumes_where_it_stopped(tmp_path):
    function, store = functools.partial(logged_square, tmp_path), tmp_path / "store"
    (tmp_path / "stop-3").touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(function, range(5), workers=1, store=store)
    (tmp_path / "stop-3").unlink()
    assert sweep(function, np.arange(5), workers=1, store=store) == [0, 1, 4, 9, 16]
    assert (tmp_path / "calls").read_text() == "0 1 2 3 4 "


def test_a_damaged_or_misplaced_case_runs_again(tmp_path):
    sweep(abs, [-1, -2, -3], workers=1, store=tmp_path)
    (tmp_path / "case-000000.pickle").write_bytes(b"")
    (tmp_path / "case-000001.pickle").write_bytes((tmp_path / "case-000002.pickle").read_bytes())
    with pytest.warns(FemWarning, match="2 stored cases"):
        assert sweep(abs, [-1, -2, -3], workers=1, store=tmp_path) == [1, 2, 3]


@pytest.mark.parametrize(
    ("function", "cases", "reason"),
    [
        (functools.partial(pow, 2), [1, 2], "3 of them, not 2"),
        (functools.partial(pow, 2), [1, 3, 2], "case 1 is the first"),
        (functools.partial(pow, 3), [1, 2, 3], "other arguments"),
        (abs, [1, 2, 3], "another function"),
    ],
)
def test_the_store_of_another_sweep_is_refused(tmp_path, function, cases, reason):
    sweep(functools.partial(pow, 2), [1, 2, 3], workers=1, store=tmp_path)
    with pytest.raises(ModelError, match=reason):
        sweep(function, cases, workers=1, store=tmp_path)


def mast(diameter):
    model = Model()
    base, top = model.node(0, 0, 0), model.node(0, 0, 30, name="top")
    steel = Material(E=210e9, G=80.77e9, density=7850)
    model.add(Beam(base, top, Section.tube(diameter, 0.02), steel, divisions=3))
    model.fix(base)
    return model


def test_a_model_that_is_built_again_resumes_and_a_changed_one_is_refused(tmp_path):
    def sway(model, force):
        return static(model, [NodalLoad(model["top"], (force, 0, 0))]).displacement()[1, 0]

    def run(diameter):
        return sweep(functools.partial(sway, mast(diameter)), [1e3], workers=1, store=tmp_path)

    assert run(1.0) == run(1.0)
    with pytest.raises(ModelError, match="other arguments"):
        run(1.1)


def test_one_changed_number_in_a_large_case_is_noticed(tmp_path):
    case = np.zeros(5000)
    sweep(np.sum, [case], workers=1, store=tmp_path)
    case[2500] = 1e-300
    with pytest.raises(ModelError, match="other cases"):
        sweep(np.sum, [case], workers=1, store=tmp_path)


def test_results_from_before_an_edit_of_the_function_come_with_a_warning(tmp_path):
    def scaled(case):
        return factor * case

    factor = 2
    sweep(scaled, [1, 2], workers=1, store=tmp_path)
    factor = 3
    with pytest.warns(FemWarning, match="2 results .* before the function"):
        sweep(scaled, [1, 2], workers=1, store=tmp_path)


@pytest.mark.parametrize("read", [lambda site: site.depth, lambda site: site().tide])
def test_a_changed_constant_or_property_of_a_class_is_noticed(tmp_path, read):
    def run(depth, tide):
        class Base:
            tide = property(lambda self: level)

        class Site(Base):
            pass

        Site.depth, level = depth, tide
        return sweep(lambda case: read(Site), [0], workers=1, store=tmp_path)

    assert run(50, 1) == run(50, 1)
    for changed in [(60, 1), (50, 2)]:
        with pytest.warns(FemWarning, match="before the function"):
            run(*changed)


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, random.Random])
def test_draws_from_a_generator_that_all_cases_copy_are_warned_of(make):
    shared = make(1)
    with pytest.warns(FemWarning, match="random generator .* 2 of 2 cases"):
        sweep(lambda case: shared.random(), [0, 1], workers=1)
    own = sweep(lambda seed: shared and make(seed).random(), [0, 1], workers=1)
    assert own == [make(seed).random() for seed in (0, 1)]


@pytest.mark.parametrize(
    ("index", "reason"),
    [
        ('{"version": 3}', "version 3"),
        ("{", "cannot read"),
        ("[]", "not the index"),
        (None, "no sw"),
    ],
)
def test_a_store_with_a_foreign_index_is_refused(tmp_path, index, reason):
    sweep(abs, [1], workers=1, store=tmp_path)
    path = tmp_path / "sweep.json"
    assert json.loads(path.read_text())["version"] == 2
    path.write_text(index) if index else path.unlink()
    with pytest.raises(FileFormatError, match=reason):
        sweep(abs, [1], workers=1, store=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        (([1], abs), {}, r"sweep\(function, cases\)"),
        ((abs, 5), {}, "give a list"),
        ((abs, [1]), {"workers": 0}, "at least 1"),
        ((abs, [1]), {"client": "somewhere"}, "connected"),
        ((abs, [1]), {"client": "somewhere", "workers": 2}, "not both"),
        ((abs, [1, threading.Lock()]), {}, "case 1 cannot be copied"),
        ((abs, [1]), {"store": __file__}, "a file stands"),
    ],
)
def test_bad_arguments_are_refused(arguments, options, reason):
    with pytest.raises(FemError, match=reason):
        sweep(*arguments, **options)


def test_the_bar_goes_to_stderr(capsys):
    assert sweep(abs, []) == []
    sweep(abs, [1, 2], workers=1, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "2/2" in err


UNGUARDED = """
import dataclasses, os, pathlib, time, warnings
from solvers import sweep

@dataclasses.dataclass
class State:
    hs: int
    tags: frozenset

def double(state):
    if state.hs == 2 and "HANG" in os.environ:
        pathlib.Path("pid.tmp").write_text(str(os.getpid()))
        os.rename("pid.tmp", "pid")
        time.sleep(600)
    return State(2 * state.hs, os.environ.get("HANG", "-"))

warnings.simplefilter("error", UserWarning)
states = [State(hs, frozenset("abcdef")) for hs in range(3)]
print(*(f"{s.hs}{s.tags}" for s in sweep(double, states, workers=2, store="store")))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_an_unguarded_script_and_its_workers_and_a_new_run_resumes(tmp_path):
    store = tmp_path / "store"
    text = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + UNGUARDED
    with start_script(tmp_path, text, HANG="!", PYTHONHASHSEED="1") as script:
        try:
            wait_for(lambda: (tmp_path / "pid").exists() and len(list(store.glob("case-*"))) == 2)
        finally:
            script.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in script.communicate(timeout=60)[1]
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert len(list(store.iterdir())) == 3

    with start_script(tmp_path, text, PYTHONHASHSEED="2") as script:
        assert script.communicate(timeout=120) == ("0! 2! 4-\n", "")


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    caller, killed = os.getpid(), tmp_path / "killed"

    def kills_its_worker_once(seed):
        if seed == 6 and os.getpid() != caller and not killed.exists():
            killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return largest_eigenvalue(seed)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = client.run(os.getpid).values()
        results = sweep(kills_its_worker_once, range(16), client=client, store=tmp_path / "store")
        with pytest.raises(SweepError, match="case 1, 0: ZeroDivisionError"):
            sweep(lambda case: 1 / case, [1, 0], client=client)
    assert int(killed.read_text()) in workers
    assert results == sweep(kills_its_worker_once, range(16), workers=1)
    assert len(list((tmp_path / "store").glob("case-*"))) == 16
