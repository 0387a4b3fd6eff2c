"""An error about a table gives its place as data, as well as in words."""

import pytest

from corrfit.errors import CorrfitError, MissingUnitError, Place
from corrfit.tables import Table, decode_text, read_table
from corrfit.units import parse_unit


def test_a_bad_cell_gives_its_file_line_and_column(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("x,dP\n1,2\n2,3*\n3,4\n")
    with pytest.raises(CorrfitError) as caught:
        read_table(path).find("dP").numbers()
    assert caught.value.place == Place("runs.csv", line=3, column="dP")
    assert caught.value.where == 'runs.csv, line 3, column "dP"'


def test_variables_in_rows_are_named_as_the_file_shows_them(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("x,1,2,3\ndP,2,3*,4\n")
    with pytest.raises(CorrfitError) as caught:
        read_table(path, variables_in_rows=True).find("dP").numbers()
    assert (caught.value.place.line, caught.value.place.column) == (3, "dP")
    assert caught.value.where == 'runs.csv, column 3, row "dP"'


def test_a_damaged_file_gives_its_line():
    with pytest.raises(CorrfitError) as caught:
        decode_text(b"flow,pressure\n1,2\n3,\0004\n", "runs.csv")
    assert caught.value.place == Place("runs.csv", line=3)


@pytest.mark.parametrize(
    ("header", "declared"), [("Q (blips)", None), ("Q x10^-3 (m3/s)", None), ("Q (L/s)", "m3/s")]
)
def test_a_unit_that_must_be_declared_has_its_own_error(header, declared):
    (column,) = Table.from_frame({header: [1.0, 2.0]}).columns
    with pytest.raises(MissingUnitError) as caught:
        column.resolve_unit(parse_unit(declared) if declared else None)
    assert caught.value.place.column == header
