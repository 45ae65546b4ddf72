import gzip
import os

import numpy as np
import pytest

from vflproofs.data import cells
from vflproofs.data.cells import read_sheet
from vflproofs.data.columns import Frame
from vflproofs.errors import InputError

HEADER = ["age", "job", "town"]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


def staff(**changes):
    """200 rows. r121=(2, '"{}') puts a quote before the third cell of row 121."""
    rows = [[str(20 + i % 40), ("cook", "nurse")[i % 2], "Ulm"] for i in range(200)]
    for name, (i, pattern) in changes.items():
        row = rows[int(name[1:]) - 1]
        row[i] = pattern.format(row[i])
    return "".join(",".join(row) + "\n" for row in [HEADER, *rows])


def rows(sheet):
    return [list(row) for row in zip(*(each.tolist() for each in sheet.columns), strict=True)]


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("row", [1, 121, 200])
@pytest.mark.parametrize("end", ["\n", ""])
def test_an_open_quote_is_refused_with_its_line(saved, row, column, end):
    text = staff(**{f"r{row}": (column, '"{}')}).rstrip() + end
    with pytest.raises(InputError, match=f"Line {row + 1} .* stray quote"):
        read_sheet(saved(text), ["age"])


@pytest.mark.parametrize("first", range(3))
@pytest.mark.parametrize("second", range(3))
@pytest.mark.parametrize("pattern", ['"{}', '{}"'])
@pytest.mark.parametrize("row", [122, 130])
def test_two_stray_quotes_swallow_no_rows(saved, first, second, pattern, row):
    text = staff(r121=(first, '"{}'), **{f"r{row}": (second, pattern)})
    with pytest.raises(InputError, match=r"Line 122 .* stray quote"):
        read_sheet(saved(text), ["age"])


@pytest.mark.parametrize(
    ("column", "written", "meant"),
    [
        (2, '"Ulm\nGermany"', "Ulm\nGermany"),
        (2, '"1 Main St\nUlm, BW, 89073"', "1 Main St\nUlm, BW, 89073"),
        (1, '"cook,\n\n""chef""" ', 'cook,\n\n"chef"'),
        (1, '"red, blue;"', "red, blue;"),
        (1, '"Big" Joe', "Big Joe"),
        (2, '5" disk', '5" disk'),
    ],
)
def test_honest_quotes_are_read(saved, column, written, meant):
    sheet = read_sheet(saved(staff(r3=(column, written))), ["age"])
    assert (len(sheet.lines), sheet.columns[column][2]) == (200, meant)
    assert sheet.lines[3] == 5 + meant.count("\n")


@pytest.mark.parametrize("name", ["PK", "PKey", "PAR1"])
def test_a_header_may_start_like_another_format(saved, name):
    assert read_sheet(saved(f"{name},y\n1,2\n"), ["y"]).header == [name, "y"]


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    ("encoding", "names", "noted"),
    [
        ("cp1252", ["Größe", "Gebühr"], True),
        ("cp1252", ["âge", "métier"], True),
        ("cp1252", ["año", "región"], True),
        ("cp1252", ["høyde", "lön"], True),
        ("utf-16", ["preis €", "年龄"], False),
        ("utf-8", ["年龄", "职业"], False),
        ("gbk", ["年龄", "职业=教师"], True),
        ("shift_jis", ["年齢", "職業"], True),
        ("shift_jis", ["ポイント", "スコア"], True),
    ],
)
def test_names_keep_their_letters(saved, encoding, names, noted, separator):
    frame = Frame(saved(separator.join(names) + f"\n0.25{separator}-1.5\n", encoding))
    assert frame.header == names
    assert ["encoding" in note for note in frame.notes] == [True] * noted


@pytest.mark.parametrize(("encoding", "city"), [("cp1250", "Plzeň"), ("cp850", "Köln")])
def test_a_code_page_that_passes_for_another_gets_a_note(saved, encoding, city):
    assert "encoding" in Frame(saved(f"x,city\n1,{city}\n", encoding)).notes[0]


def test_another_script_is_not_garbled_without_a_word(saved):
    assert "encoding" in Frame(saved("возраст,доход\n1,2\n", "cp1251")).notes[0]


def test_a_late_accent_is_seen(saved):
    sheet = read_sheet(saved("x,job\n" + "1,cook\n" * 50_000 + "2,Bäcker\n", "cp1252"), ["x"])
    assert sheet.columns[1][-1] == "Bäcker"


@pytest.mark.parametrize("separator", " ,\t;")
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("style", ["%.18e", "%.2f", "%d"])
def test_bare_numbers_come_back_unchanged(tmp_path, separator, width, style):
    np.savetxt(tmp_path / "s", np.outer([1, 1, 0.25, 1], np.ones(width)), style, separator)
    sheet = read_sheet(tmp_path / "s")
    lines = (tmp_path / "s").read_text().splitlines()
    assert [sheet.header, *rows(sheet)] == [line.split(separator) for line in lines]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("raw score\n0.5\n0.25\n", ["raw score"]),
        ("job,x\ncook,1\na;b,2\nnurse,3\nc;d,4\n", ["job", "x"]),
        ("Made today; v2\na,b,c\n1,2,3\n", ["a", "b", "c"]),
    ],
)
def test_a_separator_must_split_the_rows_too(saved, text, header):
    assert read_sheet(saved(text)).header == header


@pytest.mark.parametrize("odd", ["Cook", "cook.", "ｃｏｏｋ", 'cook"'])
def test_a_category_spelled_twice_is_noted_and_kept_apart(saved, odd):
    frame = Frame(saved(staff(r7=(1, odd))), ["age"])
    assert set(frame.feature(1).kinds) == {"cook", "nurse", odd}
    (note,) = frame.notes
    assert "'job'" in note
    assert "line 8" in note
    assert "cook" not in note.casefold()


def test_a_label_spelled_twice_is_noted(saved):
    frame = Frame(saved("x,y\n1,yes\n2,no\n3,yes\n4,yes.\n"), ["y"])
    assert frame.labels(1).tolist() == [1, 0, 1, 2]
    assert "line 5" in frame.notes[0]


@pytest.mark.parametrize(
    ("labels", "expected"), [("0 1 NA", [0, 1, np.nan]), ("low none high", [1, 2, 0])]
)
def test_na_is_no_class_beside_numbers(saved, labels, expected):
    frame = Frame(saved("x,y\n" + "".join(f"1,{each}\n" for each in labels.split())), ["y"])
    np.testing.assert_array_equal(frame.labels(1), expected)


def test_only_a_decimal_mark_is_ambiguous(saved):
    assert "'1,234'" in Frame(saved("x;y\n1,234;1\n")).ambiguous
    assert Frame(saved("年龄,职业\n1,2\n", "gbk")).ambiguous == ""


def test_an_endless_line_is_refused_before_the_rest_is_unpacked(tmp_path):
    member = gzip.compress(b"1," * 2**19)
    (tmp_path / "t.gz").write_bytes(member * (2 + cells.MAX_LINE // 2**20) + b"never reached")
    with pytest.raises(InputError, match="has a line of over 64 MB"):
        read_sheet(tmp_path / "t.gz", ["y"])


def test_a_name_that_is_too_long(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        Frame(tmp_path / ("x" * 300))


@pytest.mark.skipif(os.name == "nt" or os.geteuid() == 0, reason="the folder stays open")
def test_a_folder_that_cannot_be_entered(tmp_path):
    (tmp_path / "shut").mkdir(mode=0)
    with pytest.raises(InputError, match="Permission denied"):
        Frame(tmp_path / "shut" / "t.csv")
    (tmp_path / "shut").rmdir()


def test_a_row_of_totals_is_noted_once(saved):
    frame = Frame(saved("a,b\n" + "".join(f"{i},{i / 10}\n" for i in [*range(7), 21])))
    assert [frame.column(i).values[-1] for i in range(2)] == [21, 2.1]
    assert frame.notes == ["Line 9 looks like a row of totals, but is read as a record."]


def test_full_width_numbers(saved):
    assert Frame(saved("x,y\n－１２．５,1\n3.5,0\n")).column(0).values.tolist() == [-12.5, 3.5]


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_numpys_header_is_no_column(tmp_path, separator):
    np.savetxt(
        path := tmp_path / "t", np.eye(3), delimiter=separator, header=separator.join(HEADER)
    )
    frame = Frame(path, ["age", "job"])
    assert frame.header == HEADER
    assert frame.numbers(0).tolist() == [1, 0, 0]


def test_a_name_with_a_space_shifts_no_column(saved):
    with pytest.raises(InputError, match="more names than its rows have cells"):
        Frame(saved("my age debt\n1 2\n3 4\n"), ["debt"])
    assert Frame(saved("# age\n1 30\n2 40\n"), ["age"]).numbers(1).tolist() == [30, 40]
