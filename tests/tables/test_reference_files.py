import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from corrfit.tables import read_table


@pytest.mark.parametrize("folder", ["lab-files", "friction", "keyhole"])
def test_laboratory_files_read_as_pandas_does_when_told_how(reference, folder):
    paths = sorted((reference / folder).glob("*.csv"))
    assert paths
    for path in paths:
        skipped = [1] if "units-row" in path.name else []
        frame = pd.read_csv(path, skiprows=skipped, skipinitialspace=True, na_values="—")
        table = read_table(path)
        expected = frame.select_dtypes("number").dropna(axis=1, how="all")
        assert [column.header for column in table.columns if column.is_numeric] == list(expected)
        for header, values in expected.items():
            assert table.find(header).numbers() == pytest.approx(values, rel=1e-14, nan_ok=True)
        assert all(column.unit for column in table.columns if column.unit_text)


def test_nist_files(reference):
    paths = sorted(reference.glob("nist-*/*.dat"))
    assert paths
    for path in paths:
        table = read_table(path, header_row=60)
        assert table.columns[0].header == "y"
        numbers = np.column_stack([column.numbers() for column in table.columns])
        assert_array_equal(numbers, np.loadtxt(path, skiprows=60))
