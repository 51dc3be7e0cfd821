"""A table of samples, in blocks of rows, whatever it is stored as."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gateway.files.columns import Column, Triple, triples
from gateway.files.numbers import parse_numbers
from gateway.files.source import Source
from stream_core.packet import Floats


@dataclass(slots=True)
class Rows:
    """Some rows of a table. A column is numbers already, or text that is parsed when it is asked for."""

    columns: Floats | Sequence[Floats | Sequence[str]]
    decimal_marks: Sequence[str]
    # The rows that have been found not to hold what they should.
    unreadable: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.columns[0])

    def numbers(self, column: int) -> Floats:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return cells
        values, unreadable = parse_numbers(cells, self.decimal_marks[column])
        self.unreadable.update(unreadable)
        return np.where(np.isinf(values), np.nan, values)

    def vectors(self, columns: Sequence[int]) -> Floats:
        return np.array([self.numbers(column) for column in columns]).T

    def texts(self, column: int) -> Sequence[str]:
        cells = self.columns[column]
        return [f"{value:.17g}" for value in cells] if isinstance(cells, np.ndarray) else cells

    def quote(self, row: int) -> str:
        """The start of a row, for a message."""
        return ", ".join(str(cells[row]) for cells in self.columns).strip(", ")[:60]


class Table(ABC):
    """Named columns, with the lines that stood above their header."""

    def __init__(self, source: Source, columns: list[Column], preamble: str = "") -> None:
        self.source = source
        self.columns = columns
        self.preamble = preamble

    @abstractmethod
    def __iter__(self) -> Iterator[Rows]:
        """All the rows, from the first."""

    @cached_property
    def head(self) -> Rows:
        """The first rows."""
        rows = next(iter(self), Rows([np.empty(0)] * len(self.columns), []))
        self.source.rewind()
        return rows

    @cached_property
    def triples(self) -> list[Triple]:
        return triples(self.columns)

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def column(self, *names: str) -> int | None:
        """Where the column is that has one of these names, given in lower case."""
        found = [column.name.casefold() for column in self.columns]
        return next((found.index(name) for name in names if name in found), None)

    def has(self, *names: str) -> bool:
        return all(self.column(name) is not None for name in names)
