"""Lines that hold nothing but numbers, to columns, by the fastest parser that this machine has a wheel of."""

from importlib.util import find_spec

import numpy as np

from stream_core.packet import Floats

# Stands for a line end among the numbers. No sensor or clock reads this, and a higher power is slower to parse.
_LINE_END = b"7e21"


def parse_plain_block(lines: bytes, delimiter: str, mark: str, width: int) -> Floats | None:
    r"""A column a row, or None unless each line has `width` finite numbers. They are rounded as `float` does it.

    >>> parse_plain_block(b"0,5;-12\n1700000000,25;3e-2\n", ";", ",", 2).tolist()
    [[0.5, 1700000000.25], [-12.0, 0.03]]
    """
    if (delimiter, mark) != (",", "."):
        plain = bytearray(range(256))
        plain[ord(",")] = plain[ord(".")] = ord("?")
        plain[ord(delimiter)], plain[ord(mark)] = b",."
        lines = lines.translate(plain)
    return _PARSER(lines, width) if _PARSER else None


def _by_simdjson(lines: bytes, width: int) -> Floats | None:
    """Numbers between commas are a JSON array but for the brackets, and this is over twice as fast as pyarrow."""
    import simdjson

    if b"[" in lines:  # Nested arrays would be flattened.
        return None
    cells = lines.replace(b"\n", b",%b," % _LINE_END)
    count = (len(cells) - len(lines)) // (len(_LINE_END) + 1)
    try:
        array = simdjson.Parser().parse(b"".join([b"[", memoryview(cells)[:-1], b"]"]))
        numbers = np.frombuffer(array.as_buffer(of_type="d"))  # type: ignore[union-attr]
    except (RuntimeError, TypeError, ValueError):
        return None
    if len(numbers) != count * (width + 1) or (numbers[width :: width + 1] != float(_LINE_END)).any():
        return None
    return numbers.reshape(count, width + 1).T[:width]


def _by_pyarrow(lines: bytes, width: int) -> Floats | None:
    import pyarrow as pa
    from pyarrow import csv

    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.BufferReader(lines),
            csv.ReadOptions(use_threads=False, column_names=names),
            csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64())),
        )
    except pa.ArrowInvalid:
        return None
    numbers = np.array([column.to_numpy() for column in table.columns])
    return numbers if np.isfinite(numbers).all() else None


_PARSER = _by_simdjson if find_spec("simdjson") else _by_pyarrow if find_spec("pyarrow") else None
