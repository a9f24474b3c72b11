"""The nodes, line elements and sets of an Abaqus input file.

meshio reads this format too, but gives sets to the wrong elements and keeps one block of nodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fem import limits
from fem.errors import warn
from fem.io.text import Line, PathLike, parse_number, read_lines
from fem.numerics.arrays import Array

_NODES_OF_TYPE = {
    **dict.fromkeys(("B21", "B23", "B31", "B33", "PIPE21", "PIPE31", "T2D2", "T3D2"), 2),
    **dict.fromkeys(("B22", "B32", "PIPE22", "PIPE32", "T2D3", "T3D3"), 3),  # end, middle, end
}
_MAKE_GEOMETRY = ("INCLUDE", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_SCOPES = ("PART", "ASSEMBLY")


@dataclass(frozen=True)
class _Block:
    line: Line
    keyword: str
    options: dict[str, str]
    rows: list[Line]


def read_abaqus(
    path: PathLike,
) -> tuple[Array, list[tuple[int, int, list[str]]], dict[str, list[int]]]:
    """The points (n, 3), each line's two points and its sets, and the points of each node set."""
    deck = _Deck()
    for block in _blocks(read_lines(path)):
        deck.read(block)
    names: dict[int, list[str]] = {number: [] for number in deck.elements}
    for name, numbers in deck.sets["ELSET"].items():
        for number in names.keys() & numbers:  # the others are no lines
            names[number].append(name)
    limits.check_size(f"{path}: the number of cells", len(names), limits.CELLS, "use fewer")
    place = {number: row for row, number in enumerate(deck.nodes)}
    lines = []
    for number, (line, chain) in deck.elements.items():
        for node in set(chain) - place.keys():
            raise line.expected("a node that the file lists", str(node))
        lines += [(place[a], place[b], names[number]) for a, b in pairwise(chain)]
    marked = {
        name: [place[number] for number in numbers if number in place]
        for name, numbers in deck.sets["NSET"].items()
    }
    return np.array(list(deck.nodes.values())).reshape(-1, 3), lines, marked


class _Deck:
    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, tuple[Line, list[int]]] = {}
        self.sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self._spellings: dict[tuple[str, str], tuple[str, int]] = {}
        self._scope = self._instances = 0

    def read(self, block: _Block) -> None:
        keyword, options = block.keyword, block.options
        self._scope += keyword in _SCOPES
        self._instances += keyword == "INSTANCE"
        placed = keyword == "INSTANCE" and (self._instances > 1 or block.rows)
        own = keyword in ("NODE", "ELEMENT", "NSET", "ELSET")
        foreign = own and ("INPUT" in options or options.get("SYSTEM", "R").upper() != "R")
        derived = keyword == "NSET" and "ELSET" in options
        if keyword in _MAKE_GEOMETRY or placed or foreign or derived:
            raise block.line.error(
                f"{block.line.text.strip()!r} makes or moves a part of the mesh, which is not "
                "supported; write one flat file that lists every node, element and set"
            )
        if keyword == "NODE":
            self._extend(block, "NSET", list(map(self._node, block.rows)))
        elif keyword == "ELEMENT":
            self._extend(block, "ELSET", self._elements(block))
        elif own:
            self._extend(block, keyword, list(self._members(block)))

    def _node(self, row: Line) -> int:
        label, *words = [word.strip() or "0" for word in row.text.split(",")]
        number = row.integer(label, "the node")
        if number in self.nodes:
            raise row.expected("a node number that is not in use", label)
        self.nodes[number] = [row.real(word, "a coordinate") for word in [*words, *"000"][:3]]
        return number

    def _elements(self, block: _Block) -> list[int]:
        kind = block.options.get("TYPE", "").upper()
        count = _NODES_OF_TYPE.get(kind.removesuffix("H").removesuffix("OS"))
        if count is None:
            warn(f"{block.line}: the cells of type {kind} are left out")
            return []
        numbers = []
        for row in block.rows:
            number, *chain = [row.integer(word, "an element") for word in row.words()] or [0]
            if number in self.elements or len(chain) < count:
                raise row.expected(f"a new element number and {count} nodes", row.text)
            self.elements[number] = row, chain[:count]  # a further node orients the section
            numbers.append(number)
        return numbers

    def _members(self, block: _Block) -> Iterator[int]:
        kind = block.keyword
        for row in block.rows:
            if "GENERATE" in block.options:
                first, last, step = [*(row.integer(w, "a range") for w in row.words()), 1, 1, 1][:3]
                if step < 1 or last < first:
                    raise row.expected("a first number, a last one and a step", row.text)
                span = range(first, last + 1, step)
                known = self.nodes if kind == "NSET" else self.elements
                yield from span if len(span) <= len(known) else (n for n in known if n in span)
                continue
            for word in row.words():
                if parse_number(word) is not None:
                    yield row.integer(word, "a member of the set")
                elif (kind, word.lower()) in self._spellings:
                    yield from self.sets[kind][self._spellings[kind, word.lower()][0]]
                else:
                    raise row.expected("a number, or the name of an earlier set", word)

    def _extend(self, block: _Block, kind: str, numbers: list[int]) -> None:
        """Add to the set that `block` names, if any. Case does not count in a name."""
        if given := block.options.get(kind):
            name, scope = self._spellings.setdefault((kind, given.lower()), (given, self._scope))
            if scope != self._scope:
                raise block.line.error(f"another part has a set named {given!r} too; rename one")
            self.sets[kind].setdefault(name, []).extend(numbers)


def _blocks(lines: list[Line]) -> list[_Block]:
    blocks: list[_Block] = []
    continued = False
    for line in lines:
        text = line.text.strip()
        if text.startswith("**") or not (blocks or text.startswith("*")):
            continue
        if text.startswith("*"):
            keyword, _, text = text[1:].partition(",")
            blocks.append(_Block(line, keyword.strip().upper(), {}, []))
        elif not continued or parse_number(text.partition(",")[0].strip()) is not None:
            blocks[-1].rows.append(line)
            continued = False
            continue
        for name, _, value in (option.partition("=") for option in text.split(",")):
            blocks[-1].options[name.strip().upper()] = value.strip().strip('"')
        continued = text.endswith(",")
    return blocks
