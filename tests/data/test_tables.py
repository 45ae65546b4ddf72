import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook

from vflproofs.data import cells, datasets
from vflproofs.data.tables import read_table
from vflproofs.errors import InputError

PLAIN = "größe,job,class\n1000.5,cook,a\n2000.5,nurse,b\n5000.5,cook,a\n"
EXPECTED = [[0, 1, 0], [0.25, 0, 1], [1, 1, 0]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, label="class"):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", label)

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " "),
        PLAIN.replace(",", " , ").replace("class", "Class"),
        PLAIN.replace("\n", ",,\n\n"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", ";").replace("000.", ".000,"),
        "Staff by class, 2026\n\n" + PLAIN + PLAIN.partition("\n")[0],
        'größe,job,class\n"$1,000.50",cook,1\n"$2,000.50",nurse,2\n"$5,000.50",cook,1.0\n',
    ],
)
def test_files_as_people_save_them(read, content):
    table = read(content)
    assert_allclose(table.X, EXPECTED)
    assert (table.labels.tolist(), table.notes) == ([0, 1, 0], ())


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in [["size", "job", "class"], [1, "cook", "a"], [2, "nurse", "b"], [5, "cook", "a"]]:
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_allclose(read_table(tmp_path / "t.xlsx", "class").X, EXPECTED)


@pytest.mark.parametrize(
    ("content", "shape", "note"),
    [
        (PLAIN + "NA,cook,b\n3,cook,\n", (3, 3), "2 of 5 rows .* line 5"),
        (",x,class\n0,1,a\n1,2,b\n", (2, 1), "Column number 1 has no name"),
        ("name,x,class\np,1,a\nq,2,b\n", (2, 1), "Column 'name' has 2 different texts"),
        ("User ID,x,class\n7,1,a\n8,2,b\n", (2, 1), "Column 'User ID' identifies the rows"),
        ("Unnamed: 0,x,class\n0,1,a\n1,2,b\n", (2, 1), "Column 'Unnamed: 0' identifies the rows"),
        ("...1,x,class\n1,1,a\n2,2,b\n", (2, 1), "Column '...1' identifies the rows"),
        (PLAIN.encode("cp1252"), (3, 3), "taken to be Windows-1252"),
        ("c,x,class\n7,1,a\n7,2,b\n", (2, 1), "Column 'c' is the same in every row"),
        ("x,class\n1,yes\n2,Yes\n3,no\n", (3, 1), "only in their capitals"),
        ("y,x,class\n,1,a\n,2,b\n1,3,b\n", (3, 1), "Column 'y' is mostly empty"),
        ("x;class\n1,234;a\n567;b\n", (2, 1), "'1,234' in column 'x' is read as 1.234"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, content, shape, note):
    table = read(content)
    assert table.X.shape == shape
    assert re.search(note, " ".join(table.notes))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header with a column 'class'"),
        ("a,b\n1,2\n", "Give --label one of: 'a', 'b'"),
        ("x,class\n", "no rows"),
        ("x,class\n1,a\n1,b\n", "no usable feature"),
        ("x,class,class\n1,a,b\n", "2 columns named 'class'"),
        (PLAIN + "12kg,cook,b\n", "Line 5 .* '12kg' in column 'größe'"),
        (PLAIN + "inf,cook,b\n", "Line 5 .* 'inf'"),
        (PLAIN + "1,cook,b,9\n", "Line 5 .* 4 cells"),
        (PLAIN + '1,"cook,b\n' + "1,cook,b\n" * 200, "Line 5 .* quote"),
        ("x,class\n1,a\n2,a\n", "1 different value"),
        ("x,class\n" + "".join(f"{i},{i}\n" for i in range(51)), "51 different value"),
        ("x," * 1001 + "class\n", "over 1000 features"),
        (b"\x89PNG\0\0\0x", "binary file"),
        (b"PK\x03\x04junk", "not a readable workbook"),
        (gzip.compress(PLAIN.encode())[:-9], "Cannot unpack"),
    ],
    ids=lambda value: None if len(value) < 50 else "long",
)
def test_bad_tables_get_cause_and_remedy(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_size_limit_is_on_the_unpacked_file(read, monkeypatch):
    monkeypatch.setattr(cells, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="which is the limit"):
        read(gzip.compress(PLAIN.encode() * 100))


def test_the_papers_tables_gzipped_or_plain(shared, tmp_path):
    for path in (shared / "data").glob("*.gz"):
        (tmp_path / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
    packed, plain = datasets.paper(shared / "data"), datasets.paper(tmp_path)
    assert [table.X.shape for table in packed] == [(41188, 19), (5456, 24), (6435, 36)]
    assert np.bincount(packed[0].labels).tolist() == [36548, 4640]
    assert len(np.unique(packed[0].X[:, 1])) == 12  # the jobs
    assert all((a.X == b.X).all() for a, b in zip(packed, plain, strict=True))


def test_another_file_under_ucis_name_is_refused(tmp_path):
    (tmp_path / "bank-additional-full.csv").write_text("a;b\n1;2\n")
    with pytest.raises(InputError, match="is not UCI's"):
        datasets.paper(tmp_path)
