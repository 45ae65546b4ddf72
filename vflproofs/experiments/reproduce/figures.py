"""Each figure's pieces of work, and how their values become its curves."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, get_args

from vflproofs.attacks.gradient import Start
from vflproofs.experiments.leaks import DEFENSES
from vflproofs.experiments.reproduce import measures
from vflproofs.experiments.reproduce.measures import NINE, SIX, Values
from vflproofs.experiments.reproduce.pieces import Piece
from vflproofs.experiments.reproduce.protocols import Settings, Study, sizes
from vflproofs.model import Model

Curves = dict[str, dict[str, Any]]  # series -> x, y and further columns


class Plan(NamedTuple):
    pieces: list[Piece]
    curves: Callable[[list[Values]], Curves]  # from the pieces' values


class Setup(NamedTuple):
    study: Study
    settings: Settings
    model: Model | None  # as the protocol trains it
    penalized: Model | None  # the minimizer, for the flip
    torch: bool


def attacks(setup: Setup) -> list[Plan]:
    nine = _by_size(setup, measures.white_box, setup.model, {name: name for name in NINE})
    return [nine, *[_gia(setup, "gia", "zero")] * setup.torch]


def bounds(setup: Setup) -> list[Plan]:
    ends = ("", "_formula", "_lower", "_upper")
    names = [*(name + end for name in ("ls", "half_star") for end in ends), "covariance_bound"]
    return [_by_size(setup, measures.bounds, setup.model, {name: name for name in names})]


def features(setup: Setup) -> list[Plan]:
    return [_counted(partial(measures.features, setup.study, setup.settings), 0)]


def blackbox(setup: Setup) -> list[Plan]:
    return [_counted(partial(measures.black_box, setup.study, setup.settings), 1)]


def pps(setup: Setup) -> list[Plan]:
    names = [name + end for name in SIX for end in ("", "_after")]
    return [_by_size(setup, measures.flip, setup.penalized, {name: name for name in names})]


def pps_kl(setup: Setup) -> list[Plan]:
    return [_by_size(setup, measures.flip, setup.penalized, {"kl": "kl"})]


def noise(setup: Setup) -> list[Plan]:
    def curves(values: list[Values]) -> Curves:
        columns = "x", "y", "labels_changed", "labels_tied"
        return {
            name: dict(zip(columns, map(list, zip(*points, strict=True)), strict=True))
            | {"setting": measures.SCHEMES[name].tolist()}
            for name, points in values[0].items()
        }

    assert setup.model  # see NEED_MODEL
    study, d = setup.study, noise_size(setup.study)
    return [Plan([partial(measures.noise, study, setup.settings, setup.model, d)], curves)]


def gia_start(setup: Setup) -> list[Plan]:
    return [_gia(setup, f"gia_{start}", start) for start in get_args(Start) if setup.torch]


def adaptive(setup: Setup) -> list[Plan]:
    def curves(values: list[Values]) -> Curves:
        found: Curves = {}
        for (name, defense), value in zip(DEFENSES.items(), values, strict=True):
            x, labels, plain, informed, rcc2, half = map(list, zip(*value["points"], strict=True))
            shared = {"x": x, "setting": list(defense.settings), "labels_changed": labels}
            found |= {name: shared | {"y": plain}, f"{name}_informed": shared | {"y": informed}}
        return found | {"rcc2": {"x": [0], "y": rcc2[:1]}, "half": {"x": [0], "y": half[:1]}}

    assert setup.model  # see NEED_MODEL
    given = setup.study, setup.settings, setup.model, noise_size(setup.study)
    return [Plan([partial(measures.adaptive, *given, name) for name in DEFENSES], curves)]


FIGURES: dict[str, Callable[[Setup], list[Plan]]] = {
    each.__name__.replace("_", "-"): each
    for each in (attacks, bounds, features, blackbox, pps, pps_kl, noise, gia_start, adaptive)
}
NEED_MODEL = {"attacks", "bounds", "noise", "gia-start", "adaptive"}
NEED_PENALIZED = {"pps", "pps-kl"}


def noise_size(study: Study) -> int:
    """The paper gives no d for this figure. It is half of the features."""
    return max(study.k, study.features // 2)


def _gia(setup: Setup, series: str, start: Start) -> Plan:
    measure = partial(measures.gia, start=start)
    return _by_size(setup, measure, setup.model, {series: "gia"}, ("converged",))


def _by_size(
    setup: Setup,
    measure: Any,
    model: Model | None,
    series: dict[str, str],
    more: Sequence[str] = (),
) -> Plan:
    """A piece for each d. `series` says which of its values each curve takes."""
    ds = sizes(setup.study, setup.settings)

    def curves(values: list[Values]) -> Curves:
        found = {}
        for name, key in series.items():
            keys = {"y": key, "unsolved": f"unsolved_{key}"} | {each: each for each in more}
            columns = {to: [v[of] for v in values] for to, of in keys.items() if of in values[0]}
            found[name] = {"x": ds} | columns
        return found

    return Plan([partial(measure, setup.study, setup.settings, model, d) for d in ds], curves)


def _counted(piece: Piece, first: int) -> Plan:
    """One piece gives whole curves, against a count."""

    def curves(values: list[Values]) -> Curves:
        return {n: {"x": list(range(first, first + len(y))), "y": y} for n, y in values[0].items()}

    return Plan([piece], curves)
