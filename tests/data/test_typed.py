from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from vflproofs.data import cells
from vflproofs.data.columns import Frame
from vflproofs.errors import InputError

LONG = 2**53 + 1


@pytest.fixture(params=["parquet", "pandas", "pyarrow"])
def read(request, tmp_path):
    def as_frame(table):
        if request.param == "parquet":
            table.to_parquet(tmp_path / "no suffix")
            return Frame(tmp_path / "no suffix")
        return Frame(pa.Table.from_pandas(table) if request.param == "pyarrow" else table)

    return as_frame


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (pd.Series([0.1 + 0.2, 5e-324, None]), [0.1 + 0.2, 5e-324, np.nan]),
        (pd.Series([0.1, 1234.56, None], dtype="float32"), [0.1, 1234.56, np.nan]),
        (pd.Series([0.1, 1234.56, None], dtype="Float32"), [0.1, 1234.56, np.nan]),
        (pd.Series([0.1, 2.5], dtype="float16"), [0.1, 2.5]),
        (pd.Series([1, None, -3], dtype="Int64"), [1, np.nan, -3]),
        (pd.Series([1, None, -3], dtype="int64[pyarrow]"), [1, np.nan, -3]),
        (pd.Series([Decimal("1.10"), None]), [1.1, np.nan]),
        (pd.Series([3, 5, None], dtype="category"), [3, 5, np.nan]),
        (pd.Series([" 1.5", "2", None]), [1.5, 2, np.nan]),
    ],
    ids=lambda each: str(getattr(each, "dtype", "")),
)
def test_numbers_keep_their_digits(read, column, values):
    frame = read(pd.DataFrame({"x": column}))
    assert_array_equal(frame.column(0).values, values)
    assert (frame.column(0).kinds, frame.notes) == ((), [])


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (pd.Series([True, False]), ["True", "False"]),
        (pd.Series([True, None], dtype="boolean"), ["True", ""]),
        (pd.Series(["b", "é", None], dtype="category"), ["b", "é", ""]),
        (pd.Series(["NA", None], dtype="string"), ["NA", ""]),
        (pd.Series([LONG, None], dtype="Int64"), [str(LONG), ""]),
        (pd.Series([LONG, 1]), [str(LONG), "1"]),
    ],
)
def test_texts_and_nulls(read, column, texts):
    frame = read(pd.DataFrame({"x": column}))
    assert frame.sheet.columns[0].tolist() == texts
    assert frame.categories(0).kinds == tuple(sorted(texts))


def test_a_null_label_is_no_class(read):
    assert_array_equal(read(pd.DataFrame({"y": [0, 1, None]})).labels(0), [0, 1, np.nan])


def test_infinity_is_refused(read):
    with pytest.raises(InputError, match=r"row 3 .* 'inf'"):
        read(pd.DataFrame({"x": [1, 2, np.inf]})).column(0)


def test_names_that_are_not_strings(read):
    assert read(pd.DataFrame(np.eye(2))).header == ["0", "1"]


@pytest.mark.parametrize(
    ("index", "header", "first"),
    [
        (pd.RangeIndex(2), ["x"], ["5", "6"]),
        (pd.Index([7, 3]), ["x"], ["5", "6"]),
        (pd.Index(["age", "debt"]), ["", "x"], ["age", "debt"]),
        (pd.Index(["p", "q"], name="id"), ["id", "x"], ["p", "q"]),
        (pd.RangeIndex(1, 3, name="id"), ["id", "x"], ["1", "2"]),
    ],
)
def test_the_index_in_a_parquet_file(tmp_path, index, header, first):
    pd.DataFrame({"x": [5, 6]}, index).to_parquet(tmp_path / "t")
    frame = Frame(tmp_path / "t")
    assert (frame.header, frame.sheet.columns[0].tolist()) == (header, first)


def test_the_index_of_a_data_frame_is_a_column_when_asked_for():
    table = pd.DataFrame({"x": [5, 6]}, pd.Index(["p", "q"], name="id"))
    assert Frame(table, ["x"]).header == ["x"]
    assert Frame(table, ["id"]).sheet.columns[0].tolist() == ["p", "q"]


@pytest.mark.parametrize(
    ("limit", "column"), [("MAX_CELLS", np.zeros(5000)), ("MAX_BYTES", np.arange(5000) / 7)]
)
def test_limits_are_checked_before_parquet_is_read(tmp_path, monkeypatch, limit, column):
    pq.write_table(pa.table({"x": column}), tmp_path / "t")
    monkeypatch.setattr(cells, limit, 4000)
    monkeypatch.delattr(pq.ParquetFile, "read")
    with pytest.raises(InputError, match="which is the limit"):
        cells.read_sheet(tmp_path / "t", content=(tmp_path / "t").read_bytes())


def test_the_limit_is_on_the_full_size_of_repeated_text(tmp_path, monkeypatch):
    pq.write_table(pa.table({"x": ["long" * 50] * 1000}), tmp_path / "t")
    monkeypatch.setattr(cells, "MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="which is the limit"):
        Frame(tmp_path / "t")


def test_nested_columns_are_left_out(tmp_path):
    table = pa.table({"tags": [["a"], ["b", "c"]], "at": [{"k": "p"}, {"k": "q"}], "x": [1, 2]})
    pq.write_table(table, tmp_path / "t")
    frame = Frame(tmp_path / "t")
    assert [bool(frame.feature(i)) for i in range(3)] == [False, False, True]


def test_a_cut_parquet_file(tmp_path):
    pq.write_table(pa.table({"x": [1]}), tmp_path / "t")
    (tmp_path / "t").write_bytes((tmp_path / "t").read_bytes()[:-9])
    with pytest.raises(InputError, match="not a readable Parquet file"):
        Frame(tmp_path / "t")
