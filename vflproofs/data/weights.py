"""A user's linear model: a table of weights, wide or long, or a FATE export. Nothing unpickles."""

import codecs
import csv
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.arrays import FloatArray
from vflproofs.data import fate
from vflproofs.data.cells import Sheet, clean, folded, listed, read_bytes, read_sheet
from vflproofs.data.columns import MAX_CLASSES, Frame
from vflproofs.data.numbers import is_missing
from vflproofs.errors import InputError
from vflproofs.model import Link

MAX_BYTES = 2**26
NORMALIZED = (
    "Normalized one-vs-rest scores are sigmoids divided by their sum, so they give no linear "
    "equation, and these attacks would understate what they give away. Assess the raw sigmoids, "
    "which give away at least as much: save the weights as a table, and pass --link ovr."
)
INTERCEPTS = ("intercept", "(intercept)", "intercept_", "_cons")
MAYBE_INTERCEPTS = ("const", "bias")  # a table may have such a column, so matching settles them
_SAVE = "Save its weights as a table: a header of feature names, and a row per class."
_STORED = (".pkl", ".pickle", ".joblib", ".pt", ".pth", ".sav", ".onnx", ".safetensors")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# What a header may say, without its case and punctuation.
_FEATURE = re.compile(r"(feature|variable|var|term|predictor|parameter|column|name)s?(names?)?")
_CLASS = re.compile(r"class|label|ylevel|response|outcome|target")
_COEFFICIENT = re.compile(r"(coeff?|coefficient|estimate|weight|beta|param|value|logodd)s?\d*")
_STATISTIC = re.compile(
    r"((std|standard)(err|dev)\w*|b?se(coef)?|sd|[ztp](val(ue)?s?|stat\w*|score)?|pr?(z|t|chisq)|"
    r"statistic|odds(ratios?)?|or|exp(b|coef|estimate)\w*|wald\w*|(ci|conf)(low|high|upp|int)\w*|"
    r"abs(coef|weight|value)\w*|importances?|rank)\d*"
)


class Weights(NamedTuple):
    """They act on the table's own units."""

    source: str
    names: list[str] | None  # None if the model does not know them
    W: FloatArray  # a row per class, or one for a sigmoid
    bias: FloatArray | None  # None if it has no intercept
    link: Link | Literal["identity"] | None = None  # None if it does not say
    one_party: bool = False  # its format holds only one party's weights
    notes: tuple[str, ...] = ()  # what had to be assumed
    turned: "Weights | None" = None  # with classes and features swapped, if that reads too

    def with_intercept(self, name: str) -> "Weights":
        names = self.names or []
        j = names.index(name)
        rest, W = names[:j] + names[j + 1 :], np.delete(self.W, j, axis=1)
        return self._replace(names=rest, W=W, bias=self.W[:, j])


def is_weights(model: Any) -> bool:
    """Whether read_weights takes it: a path, a Series, a DataFrame, or names with numbers."""
    if isinstance(model, str | PathLike | Mapping):
        return True
    return hasattr(model, "index") and hasattr(model, "to_csv")


def read_weights(model: Any) -> Weights:
    if not is_weights(model):
        raise InputError(f"A {type(model).__name__} is no table of weights. {_SAVE}")
    if isinstance(model, str | PathLike):
        return checked(_file(Path(model)))
    return checked(_mapping("the model", model) if isinstance(model, Mapping) else _pandas(model))


def checked(found: Weights) -> Weights:
    if not found.W.size or len(found.W) > MAX_CLASSES:
        raise InputError(
            f"{found.source} has {len(found.W)} row(s) of {found.W.shape[1]} weights, but a model "
            f"has 1 to {MAX_CLASSES} rows of at least one. {_SAVE}"
        )
    return found


def nameless(source: str) -> InputError:
    return InputError(
        f"The weights in {source} have no names, so they match no column. Save each beside its "
        'column\'s name: pandas.Series(weights, index=columns).to_csv("weights.csv")'
    )


def _file(path: Path) -> Weights:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file of weights. {fate.EXPORT}")
    content = read_bytes(path, MAX_BYTES)
    if path.suffix.lower() in _STORED or (content[:1] == b"\x80" and content[1:2] < b"\x06"):
        raise InputError(
            f"{path} is a stored object, which is never opened: a pickle can run code. Load it "
            f"yourself and call vflproofs.assess(table, model=model). Or: {_SAVE}"
        )
    zipped, tarred = content[:4] == b"PK\3\4", content[257:263] in (b"ustar\0", b"ustar ")
    if tarred or (zipped and b"[Content_Types].xml" not in content):
        raise InputError(f"{path} is an archive, which is not read. {fate.EXPORT} Or: {_SAVE}")
    opening = content[:200].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()
    if not opening.startswith((b"{", b"[")):
        return _table(
            _headed(read_sheet(path, content=content) if zipped else _text(path, content))
        )
    try:
        top = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). {fate.EXPORT} Or: {_SAVE}") from None
    if not isinstance(top, dict):
        raise nameless(str(path))
    return _mapping(str(path), top)


def _mapping(source: str, model: Mapping[Any, Any]) -> Weights:
    if fate.is_export(model):
        names, W, bias, link, notes = fate.read_export(source, model)
        return Weights(source, names, W, bias, link, True, notes)
    try:
        columns = [np.atleast_1d(value) for value in model.values()]
    except (ValueError, TypeError, RuntimeError):  # from what makes no array
        columns = []
    flat = all(each.ndim == 1 and each.size and each.dtype != object for each in columns)
    if not flat or len({each.size for each in columns}) != 1:
        raise InputError(
            f"{source} does not map each feature's name to its weight, or to a list of one for "
            f"each class. {_SAVE}"
        )
    return _table(_in_memory(source, list(model), columns))


def _pandas(model: Any) -> Weights:
    if model.empty:
        raise InputError(f"The {type(model).__name__} of weights is empty. Fit the model first.")
    levels = [model.index.get_level_values(i) for i in range(model.index.nlevels)]
    header = [name if _is(_CLASS, str(name)) else "" for name in model.index.names]
    if model.ndim == 2:
        columns = [column for _, column in model.items()]
        return _table(_in_memory("the model", [*header, *model.columns], [*levels, *columns]))
    if all(_NUMBER.fullmatch(str(name)) for name in model.index):
        raise nameless("the model")
    title = model.name if _is(_STATISTIC, str(model.name)) else "coef"
    found = _table(_in_memory("the model", [*header, title], [*levels, model]))
    return found._replace(turned=None)


def _in_memory(source: str, header: Sequence[Any], columns: Sequence[Any]) -> Sheet:
    """As text, so that it is read by the same rules as a file."""
    texts = [np.array([clean(str(v)) for v in each.tolist()], StringDType()) for each in columns]
    return Sheet(source, [clean(str(name)) for name in header], texts, np.arange(len(texts[0])) + 2)


def _text(path: Path, content: bytes) -> Sheet:
    """read_sheet passes over a header with one name, and takes the bars of P>|z| for delimiters."""
    with suppress(InputError):
        sheet = read_sheet(path, content=content)
        if sheet.delimiter != "|" and not any(map(_is_value, sheet.header)):
            return sheet
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    lines = [line.decode("latin-1") for line in content.splitlines() if line.strip()]
    delimiter = next((each for each in "\t;|, " if _splits(lines[-2:], each)), ",")
    # Under a header of our own, every line of the file comes back as a row.
    width = max((line.count(delimiter) for line in lines), default=0) + 2
    own = delimiter.join(f"#{i}" for i in range(width))
    sheet = read_sheet(path, ["#0"], content=f"{own}\n".encode() + content)
    rows = np.column_stack(sheet.columns).tolist()
    ends = [max(i for i, cell in enumerate(row) if cell) + 1 for row in rows]
    titled = (  # below the facts that statsmodels puts above its summary
        i
        for i, row in enumerate(rows)
        if any(_is(_COEFFICIENT, cell) for cell in row[1:]) and not any(map(_is_value, row))
    )
    top = next(titled, next(i for i, end in enumerate(ends) if end >= np.median(ends)))
    width = max(ends[top:])
    return sheet._replace(
        header=rows[top][:width],
        columns=[column[top + 1 :] for column in sheet.columns[:width]],
        lines=sheet.lines[top + 1 :] - 1,
    )


def _splits(lines: Sequence[str], delimiter: str) -> bool:
    with suppress(csv.Error):
        return all(len(row) > 1 for row in csv.reader(lines, delimiter=delimiter))
    return False


def _headed(sheet: Sheet) -> Sheet:
    """A first row that is like the next is no header, unless its numbers name the classes."""
    first, *rest = header = sheet.header
    below = [column[0] for column in sheet.columns] if len(sheet.lines) else header
    alike = list(map(_is_value, header)) == list(map(_is_value, below))
    whole = all(re.fullmatch(r"-?\d+(\.0)?", cell) for cell in rest)
    titled = (_is(_FEATURE, first) or _is(_CLASS, first)) and (len(rest) > 1 or rest == ["0"])
    numbered = not first or (titled and whole) or all(map(str.isdigit, header))
    if alike and any(map(_is_value, header)) and not numbered:
        columns = [
            np.concatenate([np.array([cell], StringDType()), column])
            for cell, column in zip(header, sheet.columns, strict=True)
        ]
        lines = np.append(sheet.lines[0] - 1 if len(sheet.lines) else 1, sheet.lines)
        return sheet._replace(header=[""] * len(header), columns=columns, lines=lines)
    if not len(sheet.lines):
        raise InputError(f"{sheet.name} has a header but no rows. Check that it was saved in full.")
    return sheet


def _table(sheet: Sheet) -> Weights:
    """Wide, with a column for each feature, or long, with a row for each."""
    frame = Frame(sheet)
    if frame.ambiguous:  # a weight that is misread by a factor of 1,000 would spoil all the rest
        doubt = frame.ambiguous.partition(" If")[0]
        raise InputError(f"{frame.name}: {doubt} Write it with more digits.")
    texts = [i for i in range(len(frame.header)) if _holds_text(frame, i)]
    across = [
        i
        for i, name in enumerate(frame.header)
        if name and not (folded(name) in ("class", "label") and (not i or i in texts))
    ]
    down = _name_column(frame, texts)
    if down is None:
        return _wide(frame, across, texts)
    if not across or set(across) & set(texts):
        return _long(frame, down, texts)
    # The rows may be classes or features. Only the table can tell for sure.
    titles, rows = [frame.header[i] for i in across], sheet.columns[down].tolist()
    telling = [t for t in titles if _is_value(t) or _is_result(t)]
    has_intercept = any(folded(row) in INTERCEPTS + MAYBE_INTERCEPTS for row in rows)
    if has_intercept or 2 * len(telling) >= len(titles):
        found = _long(frame, down, texts)
        with suppress(InputError):
            return found._replace(turned=_wide(frame, across, texts))
        return found
    found = _wide(frame, across, texts)
    with suppress(InputError):
        return found._replace(turned=_long(frame, down, texts))
    return found


def _holds_text(frame: Frame, i: int) -> bool:
    others = frame.sheet.columns[i][np.isnan(frame.numbers(i))].tolist()
    return 2 * sum(not is_missing(cell) for cell in others) > frame.n


def _name_column(frame: Frame, texts: Sequence[int]) -> int | None:
    """The column that may name the features, if there is one."""
    header = frame.header
    if titled := [i for i in texts if _is(_FEATURE, header[i])]:
        return titled[0]
    if not texts:
        return None
    i = next((i for i in texts if not _is(_CLASS, header[i])), texts[0])
    leads = all(not name or _is(_CLASS, name) for name in header[:i])
    has_weights = any(_is(_COEFFICIENT, name) for name in header)
    return i if has_weights or (leads and (frame.n > 1 or not header[i])) else None


def _wide(frame: Frame, across: Sequence[int], texts: Sequence[int]) -> Weights:
    names = [frame.header[i] for i in across]
    only_numbered = all(_is(_FEATURE, name) or _is_result(name) or name == "0" for name in names)
    if only_numbered and (frame.n > 1 or not names) and not texts:
        raise nameless(frame.name)
    W, notes = np.reshape([_values(frame, i) for i in across], (-1, frame.n)).T, list[str]()
    labels = frame.sheet.columns[texts[0]].tolist() if texts else []
    if any(_is(_STATISTIC, label) and _is_result(label) for label in labels):  # a summary, turned
        kept, notes = _coefficients(frame.name, labels)
        W = W[kept]
    return _named(frame, names, W, notes)


def _long(frame: Frame, down: int, texts: Sequence[int]) -> Weights:
    header, names = frame.header, frame.sheet.columns[down].tolist()
    if "" in names:
        raise InputError(f"{frame.sheet.place(names.index(''))} names no feature. Name or drop it.")
    others = [i for i, cells in enumerate(frame.sheet.columns) if i != down and (cells != "").any()]
    by = [i for i in others if _is(_CLASS, header[i])]
    if not by and len(set(names)) < len(names):  # as from a Series with two levels
        by = [i for i in others if i < 2 and not header[i] and i not in texts and len(others) > 1]
    # An unnamed column before the names numbers the rows.
    across = [i for i in others if i not in (*by, *texts) and (header[i] or i > down)]
    if not across:
        raise InputError(f"{frame.name} has no column of numbers beside its names. {_SAVE}")
    titles = [header[i] for i in across]
    kept, notes = _coefficients(frame.name, titles)
    W = np.array([_values(frame, across[j]) for j in kept])
    if len(W) > 1 and (by or (_like_errors(W) and not all(t[-1:].isdigit() for t in titles))):
        raise _unclear(frame.name, titles)
    if unread := [header[i] for i in texts if i != down and i not in by and header[i]]:
        notes.append(f"The text in {listed(unread, 5)} is not read.")
    if by:
        names, W = _by_class(frame, by[0], names, W[0])
    return _named(frame, names, W, notes)


def _coefficients(source: str, titles: Sequence[str]) -> tuple[list[int], list[str]]:
    """Which of them hold weights, and a note if that is assumed."""
    own = [j for j, title in enumerate(titles) if _is(_COEFFICIENT, title)]
    summary = any(_is(_STATISTIC, part) for title in titles for part in (title, *title.split("_")))
    if len(own) == 1 and (summary or len(titles) == 1):
        return own, []
    if summary or (own and not all(title[-1:].isdigit() for title in titles)):
        raise _unclear(source, titles)
    notes = []
    if not any(titles):
        notes.append("It has no header, so the numbers beside each name are taken for its weights.")
    elif not all(title[-1:].isdigit() for title in titles):
        each = "the classes' " if len(titles) > 1 else "the "
        notes.append(f"The numbers under {listed(titles, 5)} are taken for {each}weights.")
    return list(range(len(titles))), notes


def _like_errors(W: FloatArray) -> bool:
    """Whether the rows after the first might be its standard errors and the like, in any tongue."""
    if not (W[1] > 0).all() or np.allclose(W.sum(axis=0), 0, atol=1e-3 * np.abs(W).max()):
        return False
    has_z = any(np.allclose(row, W[0] / W[1], rtol=0.1) for row in W[2:])
    return has_z or bool((W[2:] >= 0).all())


def _unclear(source: str, titles: Sequence[str]) -> InputError:
    return InputError(
        f"It is unclear whether {listed(titles, 8) or 'the numbers'} in {source} are weights, or "
        "statistics such as standard errors or odds ratios. Call the one column of weights 'coef' "
        "and drop the rest, or call the classes' columns 0, 1, 2."
    )


def _by_class(
    frame: Frame, by: int, names: Sequence[str], values: FloatArray
) -> tuple[list[str], FloatArray]:
    """The classes are sorted, so that two parties' rows agree."""
    numbers = frame.numbers(by)
    labels = (frame.sheet.columns[by] if np.isnan(numbers).any() else numbers).tolist()
    given = dict(zip(zip(labels, names, strict=True), values, strict=True))
    classes, features = sorted(set(labels)), list(dict.fromkeys(names))
    if not len(names) == len(given) == len(classes) * len(features):
        raise InputError(
            f"{frame.name} has {len(names)} rows for {len(classes)} class(es) and {len(features)} "
            "feature(s). Give each pair one row, also where its weight is 0."
        )
    return features, np.array([[given[label, name] for name in features] for label in classes])


def _values(frame: Frame, i: int) -> FloatArray:
    values = frame.numbers(i)
    if (bad := np.flatnonzero(np.isnan(values))).size:
        raise InputError(
            f"{frame.sheet.place(bad[0])} has {frame.sheet.columns[i][bad[0]][:40]!r} in column "
            f"{frame.header[i] or i + 1!r}, which is no weight. Write a number there."
        )
    return values


def _named(frame: Frame, names: list[str], W: FloatArray, notes: Sequence[str]) -> Weights:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(
            f"{frame.name} weighs {twice!r} twice. Rename all but one, or if they are for "
            "different classes, say which in a column called 'class'."
        )
    # A whole softmax has a class of zeros, or as scikit-learn fits it, classes that sum to zero.
    centered = np.allclose(W.sum(axis=0), 0, atol=1e-3 * np.abs(W).max(initial=0))
    if len(W) > 1 and W.any(axis=1).all() and not centered:
        notes = [
            *notes,
            f"It is read as {len(W)} classes. If it leaves out a base class, as statsmodels' "
            "MNLogit does, add that with weights of 0, or the leak is understated.",
        ]
    found = Weights(frame.name, names, W, None, notes=(*frame.notes, *notes))
    own = next((name for name in names if folded(name) in INTERCEPTS), None)
    return found.with_intercept(own) if own else found


def _is(pattern: re.Pattern[str], title: str) -> bool:
    return bool(pattern.fullmatch(re.sub(r"[\W_]", "", folded(title))))


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or folded(cell) in ("na", "nan", "inf", "-inf")


def _is_result(title: str) -> bool:
    """Whether it says what a fit found. A feature may well be called `weight`, `rank` or `z`."""
    common = len(title) < 3 or folded(title).startswith(("weight", "value", "beta", "rank"))
    return not common and (_is(_COEFFICIENT, title) or _is(_STATISTIC, title))
