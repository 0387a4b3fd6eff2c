"""The fast way through long files must give just what the careful reading gives."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corrfit.errors import CorrfitError
from corrfit.tables import fast_reader, layout, reader

VALUES = np.random.default_rng(1).lognormal(0, 9, (90, 2)).tolist()
FAST = [
    *("b,1.5,2", '"b", n/a ,"2"', "b,,1.234", "b,inf,2", "b,,", 'b,"1,5",2', "b,1", "b,x,2", ""),
    *("Mean,1,2", "# b,1,2", "\nb,1,2", "run,x,y", ",1,2", "é,1,2", "b,1,2\rb,3,4", "b,True,2"),
    *("pump restarted", ",,", "   ", "b,1.5,,", "b,5%,2", "b,−1,1e999", "b,1 234,-", "---,---"),
    *("b,1_0,2", "b,0x10,2", "b,1e,2", "b,1d3,2", "b,1e 3,2", "b,\t1,2\t", "b,- 1,+2", "7,8,9"),
    *("b,99999999999999999999999,2", "b,0.000000000000000000012345678,2", "b,n.A.,Infinity"),
]
OTHERS = ['"a\nb",1,2', "b,1,5,2", "b,1,2,leak", "\nV,t,h\n1,2,3\n4,5,6", 'b",1,2', "\nb,1e9,1e9\n"]


def outcome(read, text):
    def numbers(column):
        try:
            return column.numbers().tobytes()
        except CorrfitError as error:
            return str(error)

    try:
        table = read(text)
    except CorrfitError as error:
        return str(error)
    columns = [(c.header, c.is_numeric, numbers(c), c.labels().tolist()) for c in table.columns]
    return columns, table.lines.tolist(), table.description


def agrees_quickly(read, odd, signs, end, first):
    """Assert that both ways agree, and tell whether the fast one was taken."""
    rows = [f"{first},{x},{y}" for x, y in VALUES]
    for place, line in odd.items():
        rows[place] = line
    lines = ["Title", "run,x,y", "-,°C,s", *rows, "Mean,1,2", "", "End"]
    text = end.join(lines).translate(str.maketrans(",.", signs))
    with patch.object(layout, "SAMPLE_ROWS", 20):
        careful = outcome(read, text)
    with (
        patch.multiple(
            fast_reader, _HEAD_LINES=25, _TAIL_LINES=12, _PIECE_LINES=32, SAMPLE_ROWS=20
        ),
        patch.object(layout, "SAMPLE_ROWS", 20),
        patch.multiple(reader, FAST_READER_BYTES=50),
        patch.object(reader, "_build_fast_table", wraps=reader._build_fast_table) as fast,
    ):
        assert outcome(read, text) == careful
    return fast.called


@pytest.mark.parametrize("odd", FAST)
@pytest.mark.parametrize(("signs", "end", "first"), [(",.", "\r\n", "a"), (";,", "\n", "1")])
def test_an_odd_line_does_not_slow_the_rest(read, odd, signs, end, first):
    assert agrees_quickly(read, {45: odd}, signs, end, first)


def test_columns_parted_by_spaces(read):
    assert agrees_quickly(read, {40: "", 50: "# restart", 60: "1,-,2"}, " .", "\n", "1")


@settings(max_examples=100)
@given(
    odd=st.dictionaries(st.integers(20, 89), st.sampled_from(FAST + OTHERS), max_size=4),
    signs=st.sampled_from([",.", ";,", "\t.", " ."]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    first=st.sampled_from(["a", "1", "12:00"]),
)
def test_odd_lines_anywhere(read, odd, signs, end, first):
    agrees_quickly(read, odd, signs, end, first)


def test_a_long_file_at_full_size(read):
    values = np.random.default_rng(2).lognormal(0, 9, (70_000, 2))
    lines = ["x,y", *(f"{x},{y}" for x, y in values.tolist())]
    lines[30_000:30_000] = ["", "# pump restarted"]
    table = read("\n".join(lines))
    assert np.array_equal(np.column_stack([c.numbers() for c in table.columns]), values)
    assert table.lines[29_998:30_000].tolist() == [30_000, 30_003]
    assert table.description.endswith("70,000 rows; skipped line 30002 (comments)")


@pytest.mark.parametrize("odd", ["", '1,"2,5",3', '1,2" a,3" b,4', '1,"a ""2,5""",3', "1,2,5,3"])
def test_decimal_commas_in_quotes(read, odd):
    rows = [f'{n},"{x:.5f}","{y:.5f}"'.replace(".", ",") for n, (x, y) in enumerate(VALUES * 20)]
    text = "\n".join(['5" pipe', "n,x,y", *rows[:1500], odd, *rows[1500:]])
    careful = outcome(read, text)
    with (
        patch.multiple(reader, FAST_READER_BYTES=50),
        patch.object(reader, "_build_fast_table", wraps=reader._build_fast_table) as fast,
    ):
        assert outcome(read, text) == careful
    assert fast.called or isinstance(careful, str)
