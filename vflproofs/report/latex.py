"""Tables for a paper. They need no package, so that any document can input them."""

import re
from collections.abc import Iterable, Iterator

from vflproofs.report.comparison_text import Table

ROWS = 40  # of one float, which cannot break across pages
WIDE = 86  # characters that a line of an article holds
_SIGNS = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "−": "$-$",
    "†": r"$^\dagger$",
    "’": "'",
}
_LETTERS = "àáâäãåæçčèéêëěìíîïłñòóôöõøœřšßùúûüýÿžśńćźżőűğş"  # those that every font encoding has


def text(words: str) -> str:
    """Any other character would stop pdflatex, so its code point stands for it."""

    def one(sign: str) -> str:
        plain = (sign.isascii() and sign.isprintable()) or sign in _LETTERS + _LETTERS.upper()
        return _SIGNS.get(sign, sign if plain else f"[U+{ord(sign):04X}]")

    escaped = "".join(map(one, words.replace(" ± ", "±")))
    return re.sub(r"(?<![^ ])d(?= = | passive)", "$d$", escaped)


def tables(found: Iterable[Table]) -> str:
    return "\n".join(line for table in found for line in _floats(table))


def _floats(table: Table) -> Iterator[str]:
    label, width = re.sub(r"[^A-Za-z0-9]+", "-", table.name), len(table.head)
    columns = zip(table.head, *(row for row in table.rows if len(row) > 1), strict=True)
    characters = sum(max(map(len, each)) + 1 for each in columns)
    size = r"\footnotesize" if characters <= WIDE else r"\scriptsize"
    for start in range(0, len(table.rows), ROWS):
        yield rf"\begin{{table*}}\centering{size}\setlength{{\tabcolsep}}{{3pt}}"
        if start:
            yield rf"\caption{{Table~\ref{{tab:{label}}}, continued.}}"
        else:
            yield rf"\caption{{{text(table.caption)}}}\label{{tab:{label}}}"
        yield r"\smallskip\renewcommand{\arraystretch}{1.15}"
        yield rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}\hline"
        yield _row(table.head) + r"\hline"
        for row in table.rows[start : start + ROWS]:
            heading = rf"\hline\multicolumn{{{width}}}{{l}}{{\emph{{{text(row[0])}}}}} \\"
            yield _row(row) if len(row) > 1 else heading
        yield "\\hline\\end{tabular}\n\\end{table*}\n"


def _row(cells: list[str]) -> str:
    """Without its braces, a first [ or * would be read with the end of the last row."""
    first, *others = map(text, cells)
    return " & ".join([f"{{{first}}}", *others]) + r" \\"
