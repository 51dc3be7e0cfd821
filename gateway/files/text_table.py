"""A table of delimited text, read in blocks."""

import re
from collections.abc import Iterator, Sequence

from gateway.files.layout import Layout, find_layout, split_line
from gateway.files.numbers import is_number
from gateway.files.plain_block import parse_plain_block
from gateway.files.source import Source
from gateway.files.table import Rows, Table
from gateway.files.text import decode, line_blocks

# The layout is found from this much of the text, or from more if the preamble or the rows are long.
_LAYOUT_BYTES = (1 << 15, 1 << 18)
# A last line is compared with this many before it to tell whether its last number was cut.
_LINES_COMPARED = 20


class TextTable(Table):
    """Each block goes the fastest way that fits it: all numbers at once, regular cells, or line by line."""

    def __init__(self, source: Source, layout: Layout) -> None:
        super().__init__(source, layout.columns, layout.preamble)
        self._layout = layout

    @staticmethod
    def find(source: Source, wanted: Sequence[str] = ()) -> "TextTable | None":
        """The table in a source, if it holds one. `wanted` are names that its header is known to have."""
        text, layout = b"", None
        for block in line_blocks(source):
            text += block
            if len(text) > _LAYOUT_BYTES[-1]:
                break
        source.rewind()
        for size in _LAYOUT_BYTES:
            lines = decode(text[: text.find(b"\n", size) + 1 or None]).removesuffix("\n").split("\n")
            layout = find_layout(lines, wanted)
            if len(text) <= size or (layout and len(lines) > 2 * layout.skipped_lines + _LINES_COMPARED):
                break
        return TextTable(source, layout) if layout else None

    def __iter__(self) -> Iterator[Rows]:
        to_skip, before = self._layout.skipped_lines, b""
        for block in line_blocks(self.source):
            if to_skip:
                *skipped, block = block.split(b"\n", to_skip)
                to_skip -= len(skipped)
                if to_skip or not block:
                    continue
            if not block.endswith(b"\n"):
                if self._is_cut(decode(block), before):
                    self.source.damage = self.source.damage or "is truncated: its last line is cut short"
                    return
                block += b"\n"
            before = block
            if not block.isspace() and len(rows := self._parse(block)):
                yield rows

    def _parse(self, block: bytes) -> Rows:
        delimiter, marks, width = self._layout.delimiter, self._layout.decimal_marks, len(self.columns)
        if len(set(marks)) == 1 and marks[0] != delimiter:
            numbers = parse_plain_block(block, delimiter, marks[0], width)
            if numbers is not None:
                return Rows(numbers, marks)
        text = decode(block)
        if '"' not in text and delimiter != " ":
            # With each line end as a cell of its own, the rows are regular if those cells are evenly spaced.
            cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
            lines = text.count("\n")
            if len(cells) == lines * (width + 1) and cells[width :: width + 1].count("\n") == lines:
                return Rows([cells[at :: width + 1] for at in range(width)], marks)
        return self._parse_lines(text)

    def _parse_lines(self, text: str) -> Rows:
        delimiter, width = self._layout.delimiter, len(self.columns)
        rows: list[list[str]] = []
        unreadable = set()
        for line in text.split("\n"):
            if not line.strip(" ") or line.startswith(("#", "//")):
                continue
            cells = split_line(line, delimiter)
            if len(cells) > width and "".join(cells[width:]).strip():
                # Two rows run together, or a comma in a number: no cell can be trusted to be in its column.
                unreadable.add(len(rows))
                cells = [line] + ["?"] * (width - 1)
            rows.append(cells[:width] + [""] * (width - len(cells)))
        return Rows(list(zip(*rows, strict=True)) or [[]], self._layout.decimal_marks, unreadable)

    def _is_cut(self, line: str, before: bytes) -> bool:
        """Whether a last line with no line end is less than a row. Many programs leave the line end out."""
        delimiter = self._layout.delimiter
        if self.source.damage:
            return True
        if not re.match(r'\s*"?[-+\d]', line):
            return False
        cells = split_line(line, delimiter)
        others = [split_line(decode(each), delimiter) for each in before[-1 << 14 :].split(b"\n")[1:-1]]
        others = [row for row in others[-_LINES_COMPARED:] if len(row) > 1]
        if not others:
            return len(cells) < len(self.columns)
        if len(cells) < min(map(len, others)):
            return True
        above = [row[len(cells) - 1].strip() for row in others if len(row) >= len(cells)]
        last = cells[-1].strip()
        if not above or not all(map(is_number, above)):
            return False
        if not is_number(last):
            return last in ("", "-", "+") or last[-1] in "eE-"
        decimals = {_decimals(cell) for cell in above}
        return len(above) == _LINES_COMPARED and len(decimals) == 1 and _decimals(last) < min(decimals)


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])
