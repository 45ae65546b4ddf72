"""The names that pandas, patsy, scikit-learn and FATE give to weights."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from vflproofs.data.cells import folded, listed
from vflproofs.data.columns import Frame
from vflproofs.data.weights import MAYBE_INTERCEPTS, Weights, checked, nameless
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.matching import locate, loose, prefixes

Reading = tuple[str, str | None]  # a column's name, and one of its categories or None
Kinds = Callable[[str], set[str]]  # from a column's name to its cells, loosely spelled

_QUOTED = r"""Q\(['"](?P<quoted>[^'"]+)['"]\)"""
# patsy's job[T.pilot], C(job)[pilot] and C(Q('my job'), Treatment('cook'))[T.pilot]
_PATSY = re.compile(
    rf"(?P<call>C\()?(?:{_QUOTED}|(?P<column>[^(),\[]+))(?(call)(?P<options>,.*?)?\))"
    r"(?:\[(?P<kind>.*)\])?"
)
_DERIVED = re.compile(r"log\w{0,2}|ln|sq|sqrt|squared?|cubed?|scaled|norm|std|bin|[23]")


def keys(weights: Weights) -> list[str]:
    """The names that the header of the weights' table may have."""
    names = [name for way in (weights, weights.turned) if way for name in way.names or ()]
    if all(map(str.isdigit, names)):  # they may be no names at all, which `settled` will say
        return []
    return list(dict.fromkeys([*names, *(column for name in names for column in _columns(name))]))


def settled(weights: Weights, frames: Sequence[Frame]) -> Weights:
    """With what only the tables can tell: which way round, the intercept, and the categories.

    A name that stands for a column or a category comes back as `age` or `job=cook`, for `locate`.
    """
    if weights.names is None:
        return weights

    @cache
    def kinds(column: str) -> set[str]:
        cells = (f.sheet.columns[i] for f in frames if (i := f.find(column)) is not None)
        return {loose(cell) for each in cells for cell in set(each.tolist())}

    def matches(way: Weights) -> int:
        return sum(any(_has(frames, c) for c in _columns(name)) for name in way.names or ())

    if weights.turned and matches(weights.turned) > matches(weights):
        weights = weights.turned
    weights = checked(_with_intercept(weights, frames))
    names = weights.names or []
    if all(name.isdigit() and not _has(frames, name) for name in names):
        raise nameless(weights.source)
    spelled, notes = _respelled(weights.source, names, frames, kinds)
    return weights._replace(names=spelled, notes=(*weights.notes, *notes), turned=None)


def _columns(name: str) -> Iterator[str]:
    """Every column that a weight of this name might be about."""
    for bare in dict.fromkeys((name, _unprefixed(name))):
        yield from (column for column, _ in (*prefixes(bare), *_underscored(bare)) if column)
        yield from _operands(bare)


def _has(frames: Sequence[Frame], column: str) -> bool:
    return bool(column) and any(frame.find(column) is not None for frame in frames)


def _with_intercept(weights: Weights, frames: Sequence[Frame]) -> Weights:
    if weights.bias is not None or weights.one_party:
        return weights
    free = {folded(name): name for name in weights.names or () if not _has(frames, name)}
    name = next((free[word] for word in MAYBE_INTERCEPTS if word in free), None)
    if name is None:
        return weights
    notes = [f"{name!r} is taken for the intercept."] if folded(name) == "bias" else []
    return weights.with_intercept(name)._replace(notes=(*weights.notes, *notes))


def _respelled(
    source: str, names: Sequence[str], frames: Sequence[Frame], kinds: Kinds
) -> tuple[list[str], list[str]]:
    """The names as `locate` reads them, and notes on what that assumes."""
    weighed, spelled = set(map(folded, names)), list(names)
    whole = weighed | {folded(_unprefixed(name)) for name in names}
    scaled, coded, derived = list[str](), list[str](), list[str]()
    for j, name in enumerate(names):
        if any(locate(name, frame) for frame in frames):
            continue
        bare = _unprefixed(name)
        found = _readings(name, frames, kinds) or _readings(bare, frames, kinds)
        if len(found) > 1:
            raise InputError(
                f"{source} weighs {name!r}, which may be a category of "
                f"{listed([column for column, _ in found], 5, ' or ')}. Write it as "
                f"{'='.join(map(str, found[0]))!r}, with the column that you mean."
            )
        if not found:
            _refuse_formula(source, name, whole, frames, kinds)
            derived += [name] if _looks_derived(bare, frames) else []
            continue
        column, kind = found[0]
        # Beside a weight for `pay` itself, `pay_2` and `their__pay` are other columns.
        if folded(column) in (weighed if kind is None else whole) and "[" not in name:
            derived.append(name)
            continue
        spelled[j] = column if kind is None else f"{column}={kind}"
        if kind is None and bare != name and not name.startswith(("remainder__", "passthrough__")):
            scaled.append(name)
        if kind and kind.isdigit() and "[" not in name:
            coded.append(name)
    notes = {
        "are taken to act on the table's own units. If a scaler came first they do not, so pass "
        "the pipeline itself in Python": scaled,
        "are taken for categories, each of the column before its number": coded,
        "are not taken for categories. If they are computed from your columns, the leak is "
        "understated, so pass the model itself in Python": derived,
    }
    return spelled, [
        f"The weights of {listed(some, 5)} {what}." for what, some in notes.items() if some
    ]


def _readings(name: str, frames: Sequence[Frame], kinds: Kinds) -> list[Reading]:
    if _has(frames, name):
        return [(name, None)]
    if (found := _patsy(name, kinds)) and _has(frames, found[0]):
        return [found]
    readings: list[Reading] = []
    for column, kind in _underscored(name):
        if loose(kind) in kinds(column):
            readings.append((column, kind))
        elif kind in ("nan", "None") and "" in kinds(column):  # the encoders' name for no value
            readings.append((column, ""))
    return (
        readings
        or [  # R's jobcook. With digits it would take x10 for a category of x1
            (column, kind)
            for column, kind in ((name[:i], name[i:]) for i in range(1, min(len(name), 100)))
            if kind[0].isalpha() and loose(kind) in kinds(column)
        ]
    )


def _patsy(name: str, kinds: Kinds) -> Reading | None:
    match = _PATSY.fullmatch(name)
    if not match or re.search(r"[\])]:", name):  # an interaction
        return None
    column, kind = match["quoted"] or match["column"], match["kind"]
    if kind is None:
        return (column, None) if match["quoted"] and not match["call"] else None
    if loose(kind) in kinds(column):
        return column, kind
    # Any other coding, such as Sum's [S.cook], gives no category a weight of its own.
    if kind.startswith("T.") or (match["call"] and not match["options"]):
        return column, kind.removeprefix("T.")
    return None


def _underscored(name: str) -> list[tuple[str, str]]:
    return [(name[:i], name[i + 1 :]) for i, char in enumerate(name) if i and char == "_"]


def _unprefixed(name: str) -> str:
    """Without the names of a ColumnTransformer's steps, as in `num__age`."""
    return re.sub(r"^([^\W_][\w-]*?__)+(?=.)", "", name)


def _operands(name: str) -> list[str]:
    """What a formula's term is computed from. Nothing, for a name that is no formula."""
    if not re.search(r"[:*^\[]|\w\(", name):
        return []
    quoted = re.findall(_QUOTED, name)
    rest = re.sub(rf"{_QUOTED}|Treatment\(.*?\)|\[.*?\]|[\w.]+\(", ",", name)
    parts = map(str.strip, re.split(r"[-+*/^:,()<>=&|]", rest))
    return [*quoted, *(part for part in parts if part and not part.isdigit())]


def _refuse_formula(
    source: str, name: str, weighed: set[str], frames: Sequence[Frame], kinds: Kinds
) -> None:
    bare = _unprefixed(name)
    operands = _operands(bare)
    if re.fullmatch(r"[^:*^(\[]+\[[^\]]*\]", bare):  # a unit or an index, as in weight[kg]
        operands = []
    if re.fullmatch(r"[^\W\d]\w*:\w+", bare) and not (
        folded(operands[0]) in weighed or _readings(operands[0], frames, kinds)
    ):
        operands = []  # a party's name, as in guest:age
    if " " in bare and set(folded(bare).split()) <= weighed:  # PolynomialFeatures' product
        operands = bare.split()
    if bare.endswith("_infrequent_sklearn"):  # one weight for several categories
        operands = [bare.removesuffix("_infrequent_sklearn")]
    if ours := [column for each in operands for column, _ in _readings(each, frames, kinds)]:
        raise InputError(
            f"{source} weighs {name!r}, which is computed from column {ours[0]!r}, but a weight "
            "must be for one column or one category. Pass the model itself in Python, "
            "vflproofs.assess(table, model=model), or give its scores with --scores."
        )


def _looks_derived(name: str, frames: Sequence[Frame]) -> bool:
    pairs = [way for pair in _underscored(name) for way in (pair, pair[::-1])]
    return any(_DERIVED.fullmatch(folded(word)) and _has(frames, column) for column, word in pairs)
