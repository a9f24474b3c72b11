"""Rows of the blank-separated tables that SubDyn and MoorDyn files are made of."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fem.errors import ModelError, warn
from fem.io.text import Line, parse_number
from fem.numerics.arrays import Array

Entry = TypeVar("Entry")

_DECIMAL_COMMA = re.compile(r"[^!#%\"]*?\s([-+]?\d+,\d\S*)\s+[-+.\d]")


@dataclass(frozen=True)
class Row:
    """The words of a line under the names of their columns."""

    line: Line
    words: Mapping[str, str]

    @classmethod
    def parse(cls, line: Line, columns: Sequence[str], optional: Sequence[str] = ()) -> "Row":
        """Name the words of `line`. Text after the last column is a remark; a number is a fault."""
        words = line.words()
        # A comma parts two words, so a decimal comma would shift every column after it.
        if comma := _DECIMAL_COMMA.match(line.text):
            raise line.expected("a decimal point", comma[1])
        if len(words) < len(columns):
            raise line.expected(f"{columns[len(words)]} in column {len(words) + 1}", "")
        names = (*columns, *optional)
        if len(words) > len(names) and is_number(words[len(names)]):
            raise line.expected(f"no further column after {names[-1]}", words[len(names)])
        return cls(line, dict(zip(names, words, strict=False)))

    def real(self, column: str) -> float:
        """Return a number. An optional column that is absent gives zero."""
        return self.line.real(self.words.get(column, "0"), column)

    def reals(self, *columns: str) -> Array:
        return np.array([self.real(column) for column in columns])

    def positive(self, column: str) -> float:
        if self.real(column) <= 0:
            raise self.expected("a value above zero", column)
        return self.real(column)

    def non_negative(self, column: str) -> float:
        if self.real(column) < 0:
            raise self.expected("zero or a positive value", column)
        return self.real(column)

    def integer(self, column: str, least: int | None = None) -> int:
        value = self.line.integer(self.words[column], column)
        if least is not None and value < least:
            raise self.expected(f"at least {least}", column)
        return value

    def choice(self, column: str, meanings: Mapping[str, Entry]) -> Entry:
        """Return what the word in `column` stands for, whatever its case."""
        word = self.words[column].lower()
        number = parse_number(word)
        key = word if number is None else f"{number:g}"
        if key not in meanings:
            raise self.expected(f"one of {', '.join(meanings)}", column)
        return meanings[key]

    def lookup(self, column: str, table: Mapping[int, Entry], title: str) -> Entry:
        """Return the entry of another table that the id in `column` points at."""
        if self.integer(column) not in table:
            raise self.expected(f"an id from the table of {title}", column)
        return table[self.integer(column)]

    def expected(self, what: str, column: str) -> Exception:
        return self.line.expected(f"{what} for {column}", self.words.get(column, ""))

    def warn(self, message: str) -> None:
        warn(f"{self.line}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report the model's objection to what is built inside as a fault of this row."""
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                yield
        except ModelError as error:
            raise self.line.error(str(error)) from None
        except ArithmeticError:
            raise self.line.error("a number here is far too large or too small") from None


def is_number(word: str) -> bool:
    return parse_number(word) is not None


def is_divider(line: Line) -> bool:
    """Tell whether `line` is a section's title between dashes."""
    return line.text.lstrip().startswith(("--", "==")) or (
        "---" in line.text and not any(map(is_number, line.words()[:2]))
    )


def content_lines(lines: Iterable[Line]) -> list[Line]:
    """Return the lines that are more than a comment."""
    return [line for line in lines if line.words()]


def check_count(counter: Line, rows: Sequence[Line], following: Line) -> None:
    """Refuse a table that has another number of `rows` than its `counter` line announces."""
    word, keyword = counter.words()[:2]
    count = counter.integer(word, keyword)
    if count != len(rows):
        place = rows[count] if 0 <= count < len(rows) else following
        raise place.error(
            f"expected {count} rows, as {keyword} says on line {counter.number}, found {len(rows)}"
        )


def by_id(rows: Iterable[Row], *, named: bool = False) -> dict[Any, Row]:
    """Index rows by their first column: a whole number, or if `named` a word in lower case."""
    table: dict[Any, Row] = {}
    for row in rows:
        column, word = next(iter(row.words.items()))
        key = word.lower() if named else row.integer(column)
        if key in table:
            raise row.line.error(
                f"expected a new {column}, found {word}, which line {table[key].line.number} uses"
            )
        table[key] = row
    return table
