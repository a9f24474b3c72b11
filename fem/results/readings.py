"""What a user's function reads of a result, so that those parts can be checked."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from fem.assembly.element import Element
from fem.numerics.arrays import Array
from fem.results.items import listed, reusable
from fem.structure.node import Node


def noting_lines(
    quantity: Callable[[Any], Any],
    read: dict[Element, None],
    anchors: dict[Node, None],
    moved: dict[Node, None],
) -> Callable[[Any], Any]:
    """A user's `quantity` of a result, which notes in `read` the cables whose forces it reads, in
    `anchors` the nodes whose reactions it reads, and in `moved` those whose motions it reads."""

    def motion(result: Any, name: str, node: Any = None) -> Array:
        nodes = reusable(node)
        values = getattr(result, name)(nodes)
        moved.update(dict.fromkeys(result.mesh.nodes if nodes is None else listed(nodes)))
        return values

    def reaction(result: Any, node: Any) -> Array:
        nodes = reusable(node)
        forces = result.reaction(nodes)
        anchors.update(dict.fromkeys(listed(nodes)))
        return forces

    def answer(question: Callable[..., Array], element: Any, *others: Any, **options: Any) -> Array:
        asked = reusable(element)
        read.update((own, None) for own in listed(asked) if getattr(own, "tension_only", False))
        return question(asked, *others, **options)

    def noting(result: Any) -> Any:
        twin = copy.copy(result)
        for name in ("tension", "end_forces", "member_forces", "stress"):
            setattr(twin, name, partial(answer, getattr(result, name)))
        for name in ("displacement", "velocity", "acceleration"):
            setattr(twin, name, partial(motion, result, name))
        twin.reaction = partial(reaction, result)
        return quantity(twin)

    return noting
