"""The figures: what each one measures, and the table of them all."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, get_args

import numpy as np

from vflproofs.attacks.gradient import Start
from vflproofs.experiments import attackers, leaks, rules, window
from vflproofs.experiments.convergence import bank_errors
from vflproofs.experiments.reproduce.measures import (
    Plan,
    Setup,
    by_count,
    by_size,
    columns,
    in_turns,
    mean,
    over_windows,
    windows,
)
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.experiments.rules import Rule
from vflproofs.experiments.whitebox import ATTACKS
from vflproofs.experiments.window import SIX, Curves, Values
from vflproofs.model import Model

RUNS = 100  # of the black-box attack, for each N
KL_ROWS = 20_000  # the paper's N′, which is more than any test set holds


def white_box(study: Study, settings: Settings, model: Model, d: int) -> Values:
    rng = np.random.default_rng([settings.seed, d])
    return over_windows(
        study, settings, model, d, lambda each, _, few: window.estimates(each, ATTACKS, few, rng)
    )


def gia(study: Study, settings: Settings, model: Model, d: int, start: Start) -> Values:
    rng = np.random.default_rng([settings.seed, d])
    tested = windows(model, study.X[study.records], d)
    turns = zip(tested, in_turns(study, settings, "gia"), strict=True)
    return mean([window.gia(each, start, rng, few) for each, few in turns])


def _plan_gia(setup: Setup, start: Start, series: str) -> Plan:
    """The name is no part of a piece, so that two figures share the runs from 0."""
    plan = by_size(setup, partial(gia, start=start), ["gia"])
    return Plan(plan.pieces, lambda values: {series: plan.curves(values)["gia"]})


def plan_attacks(setup: Setup) -> list[Plan]:
    return [by_size(setup, white_box, ATTACKS), _plan_gia(setup, "zero", "gia")]


def plan_gia_start(setup: Setup) -> list[Plan]:
    return [_plan_gia(setup, start, f"gia_{start}") for start in get_args(Start)]


def bounds(study: Study, settings: Settings, model: Model, d: int) -> Values:
    moments = window.moments(study.X[study.test] if settings.authors else study.X)
    tested = windows(model, study.X[study.records], d)
    found = []
    for each, own in zip(tested, columns(model.d, d), strict=True):
        K = {name: whole[np.ix_(own, own)] for name, whole in moments.items()}
        found.append(window.errors(each, ("ls", "half_star")) | window.bounds(each.model, K))
    return mean(found)


def plan_bounds(setup: Setup) -> list[Plan]:
    ends = ("", "_formula", "_lower", "_upper")
    names = [name + end for name in ("ls", "half_star") for end in ends]
    return [by_size(setup, bounds, [*names, "covariance_bound"])]


def features(study: Study) -> Values:
    means = study.X.mean(axis=0)
    found = {"mean": means, "variance": study.X.var(axis=0)}
    found["mean_of_means"] = np.full_like(means, means.mean())
    return {name: values.tolist() for name, values in found.items()}


def plan_features(setup: Setup) -> list[Plan]:
    return [by_count(partial(features, setup.study), 0)]


def black_box(study: Study, settings: Settings) -> Values:
    return bank_errors(study.X, range(1, 101), RUNS, settings.seed)


def plan_blackbox(setup: Setup) -> list[Plan]:
    return [by_count(partial(black_box, setup.study, setup.settings), 1)]


def flip(study: Study, settings: Settings, model: Model, d: int) -> Values:
    """`model` minimizes the penalized loss, so that only the flip sets the two models apart."""
    sample = np.random.default_rng(settings.seed).permutation(len(study.X))[:KL_ROWS]
    parts = (windows(model, study.X[rows], d) for rows in (study.records, study.train, sample))
    found = []
    for tested, training, wide, few in zip(*parts, in_turns(study, settings, "rcc1"), strict=True):
        new = window.retrain_flipped(training, study.labels[study.train], study.l2)
        kl = window.flip_divergence(wide, new)
        found.append(window.flip_errors(tested, new, few) | {"kl": kl})
    return mean(found)


def plan_pps(setup: Setup) -> list[Plan]:
    return [by_size(setup, flip, [name + end for name in SIX for end in ("", "_after")])]


def plan_pps_kl(setup: Setup) -> list[Plan]:
    return [by_size(setup, flip, ["kl"])]


def noise_size(study: Study) -> int:
    """The paper gives no d for this figure. It is half of the features."""
    return max(study.k, study.features // 2)


def noise(study: Study, model: Model, d: int) -> Values:
    return mean([window.noise(each) for each in windows(model, study.X[study.records], d)])


def plan_noise(setup: Setup) -> list[Plan]:
    assert setup.model
    piece = partial(noise, setup.study, setup.model, noise_size(setup.study))
    return [Plan([piece], lambda values: window.noise_curves(values[0]))]


def adaptive(study: Study, settings: Settings, model: Model, d: int, name: str) -> Values:
    """RCC2 as if no defense were on, and by an attacker who knows it but has no other prior."""
    defense = leaks.DEFENSES[name]
    uniform = np.full(d, 0.5), np.eye(d) / 12
    stride = study.features // 2 if settings.quick else 1
    tested = windows(model, study.X[study.records], d)
    turns = zip(tested, in_turns(study, settings, "adaptive"), strict=True)
    found = []
    for i, (each, few) in enumerate(turns):
        if i % stride or not each.model.A.any():
            continue
        scene = leaks.Scene(each.model, each.x[few], each.active[few], seed=settings.seed + i)
        before = leaks.undefended(scene)
        bare = attackers.rcc2(before)
        points = []
        for setting in defense.settings:
            leak = defense.release(scene, setting)
            plain = attackers.unaware(leak.shown or scene.model, leak.scores, scene.active)
            informed = attackers.prior(leak, *uniform)
            errors = [np.square(x - scene.x).mean() for x in (plain, informed, bare, 0.5)]
            points.append([*leaks.change(before.scores, leak.scores), *errors])
        found.append({"points": points})
    return mean(found)


def plan_adaptive(setup: Setup) -> list[Plan]:
    def curves(values: list[Values]) -> Curves:
        found: Curves = {}
        for (name, defense), value in zip(leaks.DEFENSES.items(), values, strict=True):
            x, labels, plain, informed, rcc2, half = np.transpose(value["points"]).tolist()
            shared = {"x": x, "setting": list(defense.settings), "labels_changed": labels}
            found[name] = shared | {"y": plain}
            found[f"{name}_informed"] = shared | {"y": informed}
        return found | {"rcc2": {"x": [0], "y": rcc2[:1]}, "half": {"x": [0], "y": half[:1]}}

    assert setup.model
    given = setup.study, setup.settings, setup.model, noise_size(setup.study)
    return [Plan([partial(adaptive, *given, name) for name in leaks.DEFENSES], curves)]


class Figure(NamedTuple):
    plan: Callable[[Setup], list[Plan]]
    rules: tuple[Rule, ...] = ()  # each is named after its observation, exp.*
    from_k: bool = False  # the rules skip d < k, where the scores determine x
    # As the protocol trains it, or the minimizer of the penalized loss.
    model: Literal["trained", "penalized"] | None = "trained"
    paired_with: tuple[str, ...] = ()  # the series from which every other's difference is given


FIGURES = {
    "attacks": Figure(
        plan_attacks, (rules.half_star_vs_ls, rules.rcc_close), from_k=True, paired_with=("rcc2",)
    ),
    "bounds": Figure(plan_bounds, (rules.bounds_tight,), from_k=True),
    "features": Figure(plan_features, model=None),
    "blackbox": Figure(plan_blackbox, (rules.blackbox_bank,), model=None),
    "pps": Figure(plan_pps, (rules.flip_hurts_all,), model="penalized"),
    "pps-kl": Figure(plan_pps_kl, (rules.flip_kl,), model="penalized"),
    "noise": Figure(plan_noise, (rules.noise_tradeoff,)),
    "gia-start": Figure(plan_gia_start, (rules.gia_start,), from_k=True),
    "adaptive": Figure(plan_adaptive),
}
