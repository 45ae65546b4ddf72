"""A user's linear model, from a table of weights that is wide or long."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray
from vflproofs.data.cells import Sheet, folded, listed
from vflproofs.data.columns import MAX_CLASSES, Frame
from vflproofs.data.numbers import is_missing
from vflproofs.errors import InputError
from vflproofs.model import Link

NORMALIZED = (
    "Normalized one-vs-rest scores are sigmoids divided by their sum, so they give no linear "
    "equation, and these attacks would understate what they give away. Assess the raw sigmoids, "
    "which give away at least as much: save the weights as a table, and pass --link ovr."
)
INTERCEPTS = ("intercept", "(intercept)", "intercept_", "_cons")
MAYBE_INTERCEPTS = ("const", "bias")  # a table may have such a column, so matching settles them
SAVE = "Save its weights as a table: a header of feature names, and a row per class."
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# What a header may say, without its case and punctuation.
FEATURE = re.compile(r"(feature|variable|var|term|predictor|parameter|column|name)s?(names?)?")
CLASS = re.compile(r"class|label|ylevel|response|outcome|target")
COEFFICIENT = re.compile(r"(coeff?|coefficient|estimate|weight|beta|param|value|logodd)s?\d*")
STATISTIC = re.compile(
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


def checked(found: Weights) -> Weights:
    if not found.W.size or len(found.W) > MAX_CLASSES:
        raise InputError(
            f"{found.source} has {len(found.W)} row(s) of {found.W.shape[1]} weights, but a model "
            f"has 1 to {MAX_CLASSES} rows of at least one. {SAVE}"
        )
    return found


def nameless(source: str) -> InputError:
    return InputError(
        f"The weights in {source} have no names, so they match no column. Save each beside its "
        'column\'s name: pandas.Series(weights, index=columns).to_csv("weights.csv")'
    )


def from_sheet(sheet: Sheet) -> Weights:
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
    telling = [t for t in titles if is_value(t) or _is_result(t)]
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
    if titled := [i for i in texts if says(FEATURE, header[i])]:
        return titled[0]
    if not texts:
        return None
    i = next((i for i in texts if not says(CLASS, header[i])), texts[0])
    leads = all(not name or says(CLASS, name) for name in header[:i])
    has_weights = any(says(COEFFICIENT, name) for name in header)
    return i if has_weights or (leads and (frame.n > 1 or not header[i])) else None


def _wide(frame: Frame, across: Sequence[int], texts: Sequence[int]) -> Weights:
    names = [frame.header[i] for i in across]
    titles = [name for name in names if not says(FEATURE, name)]
    one_list = len(titles) < 2 and all(_is_result(name) or name == "0" for name in titles)
    if one_list and (frame.n > 1 or not names) and not texts:
        raise nameless(frame.name)
    W, notes = np.reshape([_values(frame, i) for i in across], (-1, frame.n)).T, list[str]()
    labels = frame.sheet.columns[texts[0]].tolist() if texts else []
    if any(says(STATISTIC, label) and _is_result(label) for label in labels):  # a summary, turned
        kept, notes = _coefficients(frame.name, labels)
        W = W[kept]
    return _named(frame, names, W, notes)


def _long(frame: Frame, down: int, texts: Sequence[int]) -> Weights:
    header, names = frame.header, frame.sheet.columns[down].tolist()
    if "" in names:
        raise InputError(f"{frame.sheet.place(names.index(''))} names no feature. Name or drop it.")
    others = [i for i, cells in enumerate(frame.sheet.columns) if i != down and (cells != "").any()]
    by = [i for i in others if says(CLASS, header[i])]
    if not by and len(set(names)) < len(names):  # as from a Series with two levels
        by = [i for i in others if i < 2 and not header[i] and i not in texts and len(others) > 1]
    # An unnamed column before the names numbers the rows.
    across = [i for i in others if i not in (*by, *texts) and (header[i] or i > down)]
    if not across:
        raise InputError(f"{frame.name} has no column of numbers beside its names. {SAVE}")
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
    own = [j for j, title in enumerate(titles) if says(COEFFICIENT, title)]
    summary = any(says(STATISTIC, part) for title in titles for part in (title, *title.split("_")))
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


def says(pattern: re.Pattern[str], title: str) -> bool:
    return bool(pattern.fullmatch(re.sub(r"[\W_]", "", folded(title))))


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or folded(cell) in ("na", "nan", "inf", "-inf")


def _is_result(title: str) -> bool:
    """Whether it says what a fit found. A feature may well be called `weight`, `rank` or `z`."""
    common = len(title) < 3 or folded(title).startswith(("weight", "value", "beta", "rank"))
    return not common and (says(COEFFICIENT, title) or says(STATISTIC, title))
