"""Lines that a sea slackens, although their spectra take them as taut throughout."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fem.assembly.element import Element
from fem.errors import ConvergenceError, MechanismError, muted, warn
from fem.numerics.arrays import Array
from fem.results.items import listed, reusable
from fem.results.spectrum import Margin, ResponseSpectrum
from fem.results.state import State
from fem.sea.environment.sea_state import SeaState
from fem.structure.node import Node

Tension = Callable[[State, Element], Array]
"""Reads the tension (k,) in N at some places along a line."""

_LEAST_STD = 0.1  # of a line's greatest mean tension; chain on the seabed varies by less


def check_taut(
    spectrum: ResponseSpectrum,
    elements: Sequence[Element],
    means: Sequence[Callable[[], State]],
    tension: Tension,
    sea_states: Sequence[SeaState],
    columns: int,
) -> list[Margin]:
    """Warn of the one of the `elements` that goes slack most, if its mean is under 2σ.

    Otherwise return its margin, which the highest waves may still use up. The `spectrum` holds
    their `tension` about the `means` of the seas, by sea, element and place, as the first of so
    many `columns`.
    """
    lines = [n for n, element in enumerate(elements) if getattr(element, "tension_only", False)]
    if not lines or not means:
        return []
    stds, found = spectrum.std.ravel(), []
    entries = np.arange(0, stds.size, columns).reshape(len(means), len(elements), -1)
    for sea, mean in enumerate(means):
        try:
            state = mean()
        except (ConvergenceError, MechanismError):  # a structure that is adrift has no mean
            return []
        for number in lines:
            with muted():
                own = tension(state, elements[number])
            places = entries[sea, number]
            std = stds[places]
            lively = np.flatnonzero((std > _LEAST_STD * own.max()) & (std > 0))
            found += [(own[i] / std[i], own[i], places[i], sea, number) for i in lively]
    if not found:
        return []
    ratio, own, entry, sea, number = min(found)
    where = f"the sea of Hs = {sea_states[sea].hs:.3g} m" if sea_states else "these gusts"
    subject = f"{elements[number]} goes slack in {where}"
    if ratio >= 2:
        return [(subject, float(own), spectrum._entry(entry))]
    warn(
        f"{subject}: its tension has a mean of {own:.4g} N and a standard deviation of "
        f"{stds[entry]:.4g} N. Spectra take it as taut, so its forces and the motions that it "
        "holds cannot be trusted; use solvers.newmark, or more pretension"
    )
    return []


def noting_lines(
    quantity: Callable[[Any], Any], read: dict[Element, None], anchors: dict[Node, None]
) -> Callable[[Any], Any]:
    """A user's `quantity` of a result, which notes in `read` the cables whose forces it reads, and
    in `anchors` the nodes whose reactions it reads."""

    def reaction(result: Any, node: Any) -> Array:
        nodes = reusable(node)
        forces = result.reaction(nodes)
        anchors.update(dict.fromkeys(listed(nodes)))
        return forces

    def answer(question: Callable[..., Array], element: Any, *others: Any, **options: Any) -> Array:
        many = isinstance(element, Iterable) and not isinstance(element, Node | str)
        asked = list(element) if many else [element]
        read.update((own, None) for own in asked if getattr(own, "tension_only", False))
        return question(asked if many else element, *others, **options)

    def noting(result: Any) -> Any:
        twin = copy.copy(result)
        for name in ("tension", "end_forces", "member_forces", "stress"):
            setattr(twin, name, partial(answer, getattr(result, name)))
        twin.reaction = partial(reaction, result)
        return quantity(twin)

    return noting
