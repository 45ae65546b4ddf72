"""Delimited text. chardet names its encoding, and csv finds its separator and splits it."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path

from vflproofs.data.numbers import is_missing
from vflproofs.data.sheets import PREAMBLE, SAVE_AS, Limit, Reading, Row, Sheet, gather
from vflproofs.errors import InputError

# With more to choose from, chardet takes some small Western files for another script.
ENCODINGS = ("utf-8", "utf-8-sig", "cp1252", "gb18030", "cp932")
SEPARATORS = "\t;|, "  # commas and spaces come last, because they also turn up inside names
_WORD = re.compile(rb'(?:[\x80-\xff]\|?|[^\s,;|"])+')  # a bar can be the second byte of a letter
_QUOTED = re.compile(r"\"[^\"]*\"|['\"]")
_NUMERIC = re.compile(r"[\W\deE]+")
_PADDED_QUOTE = re.compile(r'"\s+?(?=[\t;|,\r\n]|$)')


def readings(path: Path, content: bytes, limit: Limit) -> Iterator[Reading]:
    """One for each separator that the first lines use, as a title may use another."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()  # all below looks for ASCII bytes
    content = content.rstrip(b"\x1a\0")  # old programs end a file with these
    if b"\0" in content:
        raise InputError(f"{path} is a binary file, not a table. {SAVE_AS}")
    encoding, notes = _encoding(content)

    def lines() -> Iterator[str]:
        try:
            yield from io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        except UnicodeDecodeError:
            raise InputError(
                f"{path} has an unknown encoding, or mixes two. Save it as UTF-8."
            ) from None

    def below(separator: str, header: Row) -> Sheet:
        start, names = header
        limit(max(content.count(b"\n"), content.count(b"\r")) * len(names))
        rows = _rows(path, islice(lines(), start - 1, None), start, separator, len(names))
        sheet = gather(path, names, islice(rows, 1, None))
        sheet = sheet._replace(delimiter=separator, notes=notes)
        return _aligned(sheet) if separator == " " else sheet

    first = list(islice(lines(), PREAMBLE))
    for separator in sorted({"\t", *map(_separator, first)}, key=SEPARATORS.index):
        yield Reading(_head(first, separator), partial(below, separator))


def _aligned(sheet: Sheet) -> Sheet:
    """Spaces cannot leave a cell empty, so a header that is wider than every row names wrongly."""
    last = max(i for i, name in enumerate(sheet.header) if name or not i)
    if (sheet.columns[last] != "").any():
        return sheet
    if sheet.header[0] == "#":  # as numpy writes it
        return _aligned(sheet._replace(header=sheet.header[1:], columns=sheet.columns[:-1]))
    raise InputError(
        f"The header of {sheet.name} has more names than its rows have cells. Put quotes around "
        "names that contain spaces, or separate by commas."
    )


def _encoding(content: bytes) -> tuple[str, tuple[str, ...]]:
    """With a note unless it is Unicode: the bytes of one code page are valid in many others."""
    import chardet

    # A table is mostly digits, which would drown the few words that tell.
    lines = islice((line for line in io.BytesIO(content) if not line.isascii()), 2000)
    words = (word[0] for line in lines for word in _WORD.finditer(line) if not word[0].isascii())
    sample = b" ".join(dict.fromkeys(islice(words, 5000)))
    found = chardet.detect(sample, include_encodings=ENCODINGS)["encoding"] or "utf-8"
    encoding = found.lower()
    if encoding.startswith("utf"):
        return encoding, ()
    note = f"The file's encoding is taken to be {found}. If names look wrong, save it as UTF-8."
    return encoding, (note,)


def _separator(line: str) -> str:
    sniffer = csv.Sniffer()
    sniffer.preferred = list(SEPARATORS)
    try:
        return sniffer.sniff(_QUOTED.sub("", line[:10_000]), SEPARATORS).delimiter
    except csv.Error:  # the line is one cell
        return "\t"


def _head(lines: list[str], separator: str) -> list[Row]:
    """Its quotes go unchecked, since this may be the wrong separator."""
    short = (line[: 2**18] for line in lines)
    reader = csv.reader(short, delimiter=separator, skipinitialspace=True)
    head, line = [], 1
    with suppress(csv.Error):
        for cells in reader:
            head.append((line, cells))
            line = reader.line_num + 1
    return head


def _rows(path: Path, lines: Iterable[str], line: int, separator: str, width: int) -> Iterator[Row]:
    taken: list[str] = []  # the lines of the row that is being read

    def feed() -> Iterator[str]:
        for text in chain(lines, ["\n"]):  # with which a quote left open at the end runs on too
            taken.append(text)
            yield text

    try:
        for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
            if len(taken) > 1:
                _check_quotes(taken, separator, width)
            yield line, cells
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        raise InputError(
            f"Line {line} of {path} seems to have a stray quote ({error}). Close it, or remove it."
        ) from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """Tells a cell of several lines from a stray quote that has swallowed the rows below."""
    if len(lines) > PREAMBLE:
        raise csv.Error("a cell runs on for many lines")
    # Only here is csv strict, since it would refuse harmless cells such as "Big" Joe.
    unpadded = (_PADDED_QUOTE.sub('"', line) for line in lines)
    next(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    # Two stray quotes can make a valid cell, but its lines still look like rows.
    bare = (line.replace('"', "") for line in lines)
    first, *others = csv.reader(bare, delimiter=separator, skipinitialspace=True)
    if any(_alike(first, cells, width) for cells in others):
        raise csv.Error("its cell takes in the rows below")


def _alike(first: list[str], other: list[str], width: int) -> bool:
    """Both are whole rows, and they mostly agree on where the numbers stand."""
    if min(len(first), len(other)) < width:
        return False
    pairs = zip(first[:width], other[:width], strict=True)
    filled = [pair for pair in pairs if not any(is_missing(cell.strip()) for cell in pair)]
    numbers = [sum(bool(_NUMERIC.fullmatch(cell)) for cell in pair) for pair in filled]
    return numbers.count(2) > numbers.count(1) or not any(numbers)
