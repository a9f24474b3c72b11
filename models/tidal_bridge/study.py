"""How often do waves close the Tidal Bridge, and do plates or a damper keep it open?"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import solvers
from fem import History, Model, Response, read_table
from fem.assessment import Downtime, LimitCurve
from fem.output import Report, announce, plot_curves, plot_history, subplots
from fem.sea import RegularWave
from models.tidal_bridge import comparisons
from models.tidal_bridge.comfort import (
    LIMIT,
    PERIODS,
    Climate,
    days_past,
    deck_acceleration,
    deck_edges,
    limit_curve,
    waves,
)
from models.tidal_bridge.comparisons import checked, published
from models.tidal_bridge.model import build, struts
from models.tidal_bridge.parameters import DATA, THESIS, Damper, Parameters

PERIOD = "Wave period [s]"
ACCELERATION = "Deck acceleration per metre\nof wave amplitude [1/s²]"
MODELS = {"A": "diagonal", "A, plates coupled": "coupled plates", "B": "consistent"}
THESIS_RANKING = "base", "v9", "v4", "v7", "v5", "v8", "v6", "resulting"


class Outcome(NamedTuple):
    """One design in regular waves of all `PERIODS`."""

    model: Model
    response: Response
    acceleration: Any
    curve: LimitCurve
    closure: Downtime

    @classmethod
    def of(cls, parameters: Parameters, heading_deg: float = 90.0) -> "Outcome":
        model = build(parameters)
        response = waves(model, heading_deg=heading_deg)
        acceleration = deck_acceleration(model, response)
        curve = limit_curve(acceleration)
        return cls(model, response, acceleration, curve, days_past(curve))

    def at(self, period: float) -> float:
        return float(np.interp(period, PERIODS, self.acceleration))

    def roll(self, order: int = 0) -> Any:
        amplitude = np.abs(self.response.displacement(self.model["element 1"])[:, 3])
        return amplitude * self.response.omega**order


def study(out: str | Path, *, full: bool = False) -> Report:
    """Models A and B, the plate variants, a damper and the whole chain. `full` adds nothing."""
    out = Path(out)
    report = Report(
        "The Tidal Bridge",
        f"A floating bridge with tidal turbines across the Larantuka Strait, after {THESIS}. "
        f"Waves close it when the deck's acceleration passes {LIMIT} m/s².",
    )
    chain = build(Parameters(added_mass="consistent", elements=4))
    report.figure(chain.plot(), "Four 99 m elements on floaters, with turbine casings and struts.")
    announce("Models A and B")
    a, b = _two_models(report, out)
    announce("Plates and damper")
    _plates(report)
    _damper(report, a)
    announce("The chain of four elements")
    _chain(report, out, chain, b)
    announce("Time history")
    _time_history(report, out, a)
    announce("Statics and comparisons")
    report.section("Current and tide", "The struts swing, so a sideways load also lifts or sinks.")
    report.table(comparisons.compare_statics(report), "Drag acts on the resulting design.")
    comparisons.compare_properties(report)
    comparisons.compare_waves(report)
    comparisons.compare_loads(report)
    comparisons.compare_sensitivities(report)
    for text in _ASSUMPTIONS:
        report.assumption(text)
    return report


def _two_models(report: Report, out: Path) -> tuple[Outcome, Outcome]:
    a, b = Outcome.of(Parameters()), Outcome.of(Parameters(added_mass="consistent"))
    modes = {"A": solvers.eigen(a.model, 3), "B": solvers.eigen(b.model, 3)}
    modes["A"].to_vtk(out / "modes.vtu")
    report.summary |= {
        "omega_diagonal_rad_s": modes["A"].omega,
        "omega_consistent_rad_s": modes["B"].omega,
        "downtime_days": a.closure.days,
        "downtime_consistent_days": b.closure.days,
    }
    report.headline("Downtime, Model A", a.closure.days, "days/year")
    report.headline("Downtime, Model B", b.closure.days, "days/year")
    report.finding(
        f"The answer hangs on the added mass. Model A, which follows the thesis, closes the bridge "
        f"on {a.closure.days:.1f} days a year. In Model B the water that drives roll also resists "
        f"it: the acceleration at 4.9 s is {b.at(4.9) / a.at(4.9):.0%} of A's, and the downtime "
        f"{b.closure.days:.1f} days. Both rest on a fitted stand-in climate."
    )
    report.section(
        "Two models of one element",
        "They share their wave loads. Model A has a diagonal added mass with a fitted roll term; "
        "Model B sums the added mass of the very cells that take the load.",
    )
    report.table({"Mode": [1, 2, 3]} | {f"ω, Model {n} [rad/s]": m.omega for n, m in modes.items()})
    left, right = subplots(1, 2)
    both = {"Model A": a, "Model B": b}
    curves = {name: outcome.acceleration for name, outcome in both.items()}
    plot_curves(PERIODS, curves, xlabel=PERIOD, ylabel=ACCELERATION, ax=left)
    heights = {f"Limit, {name}": outcome.curve.heights for name, outcome in both.items()}
    heights["Site (stand-in)"] = np.array([Climate().height(period) for period in PERIODS])
    plot_curves(PERIODS, heights, xlabel=PERIOD, ylabel="Wave height [m]", ax=right).set_ylim(0, 3)
    report.figure(
        left,
        "The bridge closes where the site's waves first pass a limit (shown up to 3 m).",
    )

    check, text = checked(report), published(report, "§ 4.1")
    for name, outcome, omega, response in (
        ("A", a, [0.4146, 0.7629, 6.495], [1.881, 2.895]),
        ("B", b, [0.4139, 0.4879, 6.099], [0.667, 0.939]),
    ):
        check(f"Model {name}, frequency", modes[name].omega, omega, unit="rad/s", tolerance=0.005)
        found, labels = [outcome.at(4.0), outcome.at(4.9)], ["4.0 s", "4.9 s"]
        check(
            f"Model {name}, acceleration",
            found,
            response,
            labels=labels,
            unit="1/s²",
            tolerance=0.02,
        )
    check("Model A, downtime", a.closure.days, 18.3, unit="days", tolerance=0.05)
    heave, roll, sway = modes["A"].omega
    text("Frequency called sway", sway, 6.5, unit="rad/s", tolerance=0.03)
    text("Frequency called heave", heave, 0.44, unit="rad/s", tolerance=0.08)
    text("Frequency called roll", roll, 0.76, unit="rad/s", tolerance=0.03, kind="fitted")
    text(
        "Period of the lowest limit", PERIODS[a.acceleration.argmax()], 4.9, unit="s", absolute=0.2
    )
    text("Limiting height at 4.0 s", a.curve.height(4.0), 0.59, unit="m", tolerance=0.3)
    text("Height at first closure", a.closure.height, 0.59, unit="m", tolerance=0.12, kind="fitted")
    text("Period at first closure", a.closure.period, 4.0, unit="s", absolute=0.25, kind="fitted")
    band = "The thesis gives a band from 16.3 to 31.6 days"
    text(
        "Downtime",
        a.closure.days,
        23.4,
        unit="days",
        absolute=23.4 - 16.3,
        kind="fitted",
        note=band,
    )
    limits = [days_past(limit_curve(a.acceleration, limit)).days for limit in (0.5, 1.0)]
    text(
        "Downtime at another limit",
        limits,
        [29.9, 18.4],
        labels=["0.5 m/s²", "1.0 m/s²"],
        unit="days",
    )
    report.summary["downtime_by_limit_days"] = dict(zip(("0.5", "1.0"), limits, strict=True))
    report.summary["roll_over_acceleration_unity"] = (
        a.roll() / 0.06 / (a.acceleration / LIMIT)
    ).max()
    return a, b


def _plates(report: Report) -> None:
    table = read_table(DATA / "variants.csv", "variant")
    names = list(table.text("variant"))
    outcomes = {
        model: {name: Outcome.of(Parameters.variant(name, added_mass=kind)) for name in names}
        for model, kind in MODELS.items()
    }
    a, coupled, b = outcomes.values()
    final = {model: found["resulting"] for model, found in outcomes.items()}
    days = {model: outcome.closure.days for model, outcome in final.items()}
    ranking = sorted(THESIS_RANKING, key=lambda name: -a[name].at(4.9))
    report.summary |= {"downtime_resulting_days": days, "ranking_worst_first": ranking}
    report.headline("Downtime with plates, Model A", days["A"], "days/year")
    report.headline(
        "Downtime with plates that couple sway and roll", days["A, plates coupled"], "days/year"
    )
    report.finding(
        f"The thesis's “0 days” for its resulting design is not confirmed. Model A gives "
        f"{days['A']:.0f} days, but only without the plates' sway-roll coupling. With that one "
        f"term the acceleration at 4.9 s rises from {a['resulting'].at(4.9):.2f} to "
        f"{coupled['resulting'].at(4.9):.2f} m/s² per metre of amplitude, and the downtime to "
        f"{days['A, plates coupled']:.0f} days: the body turns about a point near the plates."
    )
    same = "the same" if tuple(ranking) == THESIS_RANKING else "not the same"
    report.section(
        "Plates",
        f"In Model A the order of the sway plates, worst first, is {', '.join(ranking)}: {same} "
        "as in the thesis. In Model B no plate changes much.",
    )
    columns = {
        "Variant": names,
        "Plates": table.text("name"),
        "Thesis [days]": table["published_days"],
    }
    for model, found in outcomes.items():
        columns[f"{model} [days]"] = [round(found[name].closure.days, 1) for name in names]
    for model, found in (("A", a), ("B", b)):
        columns[f"{model}, at 4.9 s [1/s²]"] = [found[name].at(4.9) for name in names]
    report.table(columns, "Downtime a year, and deck acceleration per metre of wave amplitude.")
    curves = {"Base design, A": a["base"].acceleration}
    curves |= {f"Resulting design, {model}": found.acceleration for model, found in final.items()}
    report.figure(
        plot_curves(PERIODS, curves, xlabel=PERIOD, ylabel=ACCELERATION),
        "Coupling between sway and roll takes away most of what the plates gain in Model A.",
    )

    peaks, labels = [a["resulting"].at(4.9), b["resulting"].at(4.9)], ["Model A", "Model B"]
    checked(report)(
        "Resulting design at 4.9 s",
        peaks,
        [0.709, 1.043],
        labels=labels,
        unit="1/s²",
        tolerance=0.02,
    )
    text = published(report, "§ 8.2")
    text("Downtime of the resulting design", days["A"], 0, unit="days", absolute=0)
    note = "the thesis leaves out the plates' coupling of sway and roll"
    text("Its downtime with coupled plates", days["A, plates coupled"], 0, unit="days", note=note)
    variants = [name for name in names if name not in ("base", "resulting")]
    published(report, "chapter 7")(
        "Downtime with plates",
        [a[name].closure.days for name in variants],
        [table["published_days"][names.index(name)] for name in variants],
        labels=variants,
        unit="days",
        note="Model A; the sizes of some plates are assumed",
    )
    calmer = 100 * (a["resulting"].roll(2).max() / a["v6"].roll(2).max() - 1)
    text("Change of roll acceleration with the hinge", calmer, -43, unit="%", absolute=12)
    force = np.abs(a["resulting"].response.tension(struts(a["resulting"].model)[0])).max()
    text("Dynamic strut force, 2 m wave", force / 1e6, 3.6, unit="MN", tolerance=0.15)


def _damper(report: Report, a: Outcome) -> None:
    damped = {
        f"{share:.0%} of the mass": Outcome.of(Parameters(damper=Damper(share * a.model.mass)))
        for share in (0.1, 0.3)
    }
    cases = {"No damper": a} | damped
    report.section(
        "A tuned damper",
        "A mass that slides across the truss, tuned to 3.9 s, stands for the thesis's slosh tanks. "
        "In Model A it calms the deck in longer waves, and stirs it in slightly shorter ones. The "
        "thesis doubts its own figures for the tanks, so they are no target.",
    )
    report.table(
        {
            "Damper": list(cases),
            "Downtime [days]": [round(found.closure.days, 1) for found in cases.values()],
            "Thesis, slosh tanks [days]": [23.4, 21.8, 19.5],
        }
    )
    curves = {name: found.acceleration for name, found in cases.items()}
    report.figure(
        plot_curves(PERIODS, curves, xlabel=PERIOD, ylabel=ACCELERATION), "Model A with a damper."
    )


def _chain(report: Report, out: Path, chain: Model, single: Outcome) -> None:
    modes = solvers.eigen(chain, 12)
    modes.to_vtk(out / "chain-modes.vtu")
    parameters = Parameters(added_mass="consistent", elements=4)
    cases = {f"Chain, waves at {h}°": Outcome.of(parameters, h) for h in (90, 80, 70, 60)}
    name, worst = max(cases.items(), key=lambda case: case[1].acceleration.max())
    gain = worst.acceleration.max() / single.acceleration.max()
    report.summary |= {"chain_periods_s": modes.periods}
    report.summary["chain_downtime_days"] = {
        key: found.closure.days for key, found in cases.items()
    }
    report.finding(
        f"The thesis studied one element in square-on waves. In Model B the worst case of the "
        f"jointed bridge ({name.lower()}) has {gain:.2f} times that peak acceleration, and closes "
        f"it on {worst.closure.days:.1f} days a year."
    )
    report.section(
        "The chain of four elements",
        "Ball joints tie the elements, and a spud pole holds each shore end. The thesis did not "
        "analyse this, so there is nothing to compare with. Only Model B has added mass in pitch "
        "and yaw. Waves at 90° cross the bridge squarely.",
    )
    report.figure(modes.gallery(6, columns=2), "The six slowest modes of the chain.")
    curves = {"One element": single.acceleration} | {k: v.acceleration for k, v in cases.items()}
    report.figure(
        plot_curves(PERIODS, curves, xlabel=PERIOD, ylabel=ACCELERATION),
        "The worst point of the deck, at the ends or the middle of any element.",
    )


def _in_wave(model: Model, height: float) -> tuple[History, Any]:
    """A run in a wave of 4.9 s and this `height` in m, and the deck's combined acceleration."""
    wave = RegularWave(height, 4.9, heading_deg=90, ramp=40)
    run = solvers.newmark(model, [wave], dt=0.1, duration=130, record=model.nodes)
    return run, np.linalg.norm(run.acceleration(deck_edges(model))[..., 1:3], axis=2).max(axis=1)


def _time_history(report: Report, out: Path, a: Outcome) -> None:
    run, combined = _in_wave(a.model, 2.0)
    run.to_vtk(out / "wave.pvd", steps=slice(-49, None, 2))
    report.section(
        "The 1000-year wave in time",
        "A 2 m wave of 4.9 s on Model A, with drag, the true swing of the struts and the true "
        "buoyancy of the floaters.",
    )
    curves = {"In time": combined, "Peak of the steady state": np.full_like(combined, a.at(4.9))}
    report.figure(
        plot_history(run.time, curves, ylabel="Combined deck acceleration [m/s²]"),
        "The wave is ramped up over 40 s.",
    )
    # The steady state is the limit of low waves. At 2 m the second harmonic alone is 8 % of it.
    report.compare(
        "Peak acceleration in time, scaled from a wave of 2 cm",
        100 * _in_wave(a.model, 0.02)[1][run.time > 120].max(),
        a.at(4.9),
        unit="m/s²",
        kind="own solver",
        source="The linear steady state",
        tolerance=0.01,
    )


_ASSUMPTIONS = (
    "The wave climate is a stand-in, fitted to three figures of the thesis, whose wind statistics "
    "are not printed. Every downtime here depends on it.",
    "Model A's added inertia in roll is fitted to the published roll frequency. That the thesis "
    "leaves out the off-diagonal added mass is inferred from its text and its trends.",
    "Radiation damping, drag coefficients, the rows of the sway plates and the lengths of the "
    "heave plates are assumed. The struts' angle of 40° is derived from published forces.",
    "The floaters are boxes with the published waterplane. The plates' steel is left out.",
    "Waves are linear and do not diffract. A regular wave stands for a sea of that significant "
    "height, and all seas above the first to pass the limit count as closed.",
    "The elements are rigid. The ball joints and spud poles hold them at the centre of the truss.",
    "A damper's weight is taken as balanced by ballast.",
)
