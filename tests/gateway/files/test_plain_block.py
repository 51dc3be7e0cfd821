from unittest.mock import patch

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gateway.files import plain_block

pytestmark = pytest.mark.parametrize("parser", [plain_block._PARSER, plain_block._by_pyarrow])

numbers = (
    st.floats(allow_nan=False, allow_infinity=False).map(repr)
    | st.floats(-1e4, 1e4).map("{:.4f}".format)
    | st.integers(-(2**63), 2**63).map(str)
)
cells = numbers | st.text('019.,;-+ e/:é[]"x\t', max_size=8) | st.sampled_from(["nan", "inf", "1e999", "true", "null"])
styles = st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."])


def parse(parser, rows, style, width):
    delimiter, mark = style
    with patch.object(plain_block, "_PARSER", parser):
        text = "".join(delimiter.join(row) + "\n" for row in rows)
        found = plain_block.parse_plain_block(text.encode(), delimiter, mark, width)
    return text, None if found is None else found.T.tolist()


@settings(max_examples=200)
@given(rows=st.lists(st.lists(numbers, min_size=3, max_size=3), min_size=1, max_size=3), style=styles)
def test_numbers_are_read_exactly(parser, rows, style):
    written = [[cell.replace(".", style[1]) for cell in row] for row in rows]
    assert parse(parser, written, style, 3)[1] == [list(map(float, row)) for row in rows]


@settings(max_examples=400)
@given(rows=st.lists(st.lists(cells, min_size=1, max_size=3), min_size=1, max_size=3), style=styles)
@example(rows=[["[1", "2]"]], style=",.")
@example(rows=[["0x10", "2"]], style=",.")
def test_anything_else_is_declined(parser, rows, style):
    text, found = parse(parser, rows, style, 2)
    if found is not None:
        lines = [line.split(style[0]) for line in text.splitlines()]
        assert found == [[float(cell.replace(style[1], ".")) for cell in line] for line in lines]


@pytest.mark.parametrize(
    ("rows", "style"),
    [
        ([["1"], ["2", "3", "4"]], ",."),
        ([["1", "2", "3"], ["4"]], ",."),
        ([["1", "2"], [], ["3", "4"]], ",."),
        ([["1", "inf"]], ",."),
        ([["1.234", "2"]], ";,"),
        ([["1,2"]], ";."),
    ],
)
def test_uneven_rows_and_the_other_mark_are_declined(parser, rows, style):
    assert parse(parser, rows, style, 2)[1] is None
