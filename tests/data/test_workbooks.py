import io
import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from vflproofs.data.columns import Frame
from vflproofs.data.tables import read_table
from vflproofs.errors import InputError

FORMULAS = [["x", "twice", "y"], [1, "=2*A2", "a"], [2, "=2*A3", "b"]]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def save(book, values=()):
        """openpyxl saves no values for formulas, so they are written into its XML."""
        book.save(plain := io.BytesIO())
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
                for value in values:
                    xml = xml.replace(b"<v></v>", b"<v>%d</v>" % value, 1)
                new.writestr(name, xml)
        return tmp_path / "t.xlsx"

    return save


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_the_visible_sheet_is_read_and_named(saved, state):
    book = workbook(Old=[["x", "y"], [1, 0]], New=[["x", "y"], [2, 0]])
    book["Old"].sheet_state, book.active = state, 1
    frame = Frame(saved(book), ["y"])
    assert frame.numbers(0).tolist() == [2]
    assert frame.notes == ["Of the workbook's 2 sheets, 'New' is read."]


def test_saved_values_of_formulas_are_read(saved):
    frame = Frame(saved(workbook(A=FORMULAS), [2, 4]), ["y"])
    assert (frame.feature(1).values.tolist(), frame.notes) == ([2, 4], [])


@pytest.mark.parametrize("values", [[], [0, 0]], ids=["openpyxl", "XlsxWriter"])
def test_formulas_without_saved_values_are_named(saved, values):
    path = saved(workbook(A=FORMULAS), values)
    note = "Column 'twice' holds formulas with no saved values, and is left out."
    assert read_table(path, "y").notes == (note,)
    with pytest.raises(InputError, match=r"'twice' .* no saved values"):
        read_table(path, "twice")
    with pytest.raises(InputError, match=r"'twice' .* no saved values"):
        Frame(path, ["y"]).column(1)


def test_a_few_unsaved_formulas_get_a_note(saved):
    frame = Frame(saved(workbook(A=FORMULAS), [2]), ["y"])
    assert "no saved value, and count as empty (the first is in line 3)" in frame.notes[0]


def test_a_table_of_nothing_but_unsaved_formulas(saved):
    with pytest.raises(InputError, match="formulas with no saved values"):
        Frame(saved(workbook(A=[["x", "y"], ["=1", "=2"]])), ["y"])


def test_styled_empty_cells_add_no_columns(saved):
    book = workbook(A=[["a", "b", "y"], *([i, -i, i % 2] for i in range(20))])
    for line in range(1, 22):
        book["A"][f"XFD{line}"].font = Font(bold=True)
    frame = Frame(saved(book), ["y"])
    assert (frame.header, frame.n, frame.notes) == (["a", "b", "y"], 20, [])


def test_a_sheet_that_is_too_wide_is_not_cut_short(saved):
    with pytest.raises(InputError, match="over 1000 features"):
        Frame(saved(workbook(A=[["y", *range(1500)], range(1501)])), ["y"])
