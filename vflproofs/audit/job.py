"""One audit, from its options to the content of results.json."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs import results
from vflproofs.audit import entries, ranking
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.kinds.estimator import Estimator
from vflproofs.audit.search import Search, in_turns
from vflproofs.audit.trial import Tolerances
from vflproofs.checking.relations import BLUNT, COARSE, TOLERANCE
from vflproofs.data import datasets, splits
from vflproofs.errors import InputError, check_choice, check_limit
from vflproofs.guest.calls import Target
from vflproofs.implementations import RCC1
from vflproofs.results import Document
from vflproofs.strategies.sweeps import MAX_FEATURES
from vflproofs.strategies.tiers import TIERS

OUR_RCC1 = ("vflproofs.attacks:rcc1", "vflproofs.attacks.whitebox:rcc1")


@dataclass(frozen=True)
class Options:
    """The flags of `vflproofs audit`, checked."""

    kind: str = "estimator"
    require: Collection[str] = ()
    like: str | None = None
    only: Collection[str] = ()
    tier: str = "ordinary"
    budget: float = 60.0
    timeout: float | None = None
    tolerance: float | None = None
    max_features: int = MAX_FEATURES
    ranking: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        check_choice("tier", self.tier, TIERS)
        guarantees = KINDS[self.kind].guarantees
        if isinstance(self.require, str) or isinstance(self.only, str):
            raise InputError("require and only take a list of ids, not one string.")
        for id in (*self.require, *self.only):
            check_choice(f"guarantee of kind {self.kind}", id, [each.id for each in guarantees])
        if self.like is not None:
            if not guarantees[0].keepers:
                raise InputError(
                    f"--like has no attack to copy for kind {self.kind}. Use --require."
                )
            check_choice("attack for --like", self.like, guarantees[0].keepers.split())
        limits = {"budget": 1e6, "timeout": 1e6, "tolerance": BLUNT, "max_features": MAX_FEATURES}
        for name, most in limits.items():
            check_limit(name, getattr(self, name), most)

    @property
    def seconds_per_call(self) -> float:
        return self.timeout or KINDS[self.kind].timeout

    @property
    def required(self) -> list[str]:
        wanted = {"well_formed", *self.require}
        guarantees = KINDS[self.kind].guarantees
        return [
            each.id for each in guarantees if each.id in wanted or self.like in each.keepers.split()
        ]


def audit(
    target: Target,
    name: str,
    options: Options,
    out: Path = Path("reports/audit"),
    progress: Callable[[str], None] | None = None,
) -> Document:
    kind, judged = KINDS[options.kind], TIERS[: TIERS.index(options.tier) + 1]
    if kind.arity and not target.ask("accepts", kind.arity):
        raise InputError(
            f"{name} cannot be called as {kind.usage}, which kind {options.kind} needs. Give its "
            "other parameters defaults, or choose another kind."
        )
    shown = [
        g for g in kind.guarantees if not options.only or g.id in (*options.only, *options.required)
    ]
    checked = [g for g in kind.guarantees if g in shown or g.id == "deterministic"]
    like_rcc1 = options.like == "rcc1" or name in OUR_RCC1
    tolerance = options.tolerance or (RCC1 if like_rcc1 else TOLERANCE)
    search = Search(kind, target, Tolerances(tolerance, options.tolerance or COARSE))
    real = [s for s in real_splits(options.seed, kind.costly) if s.model.d <= options.max_features]
    streams = [
        (kind.sweep.cases(tier, options.max_features, options.seed), 3 if tier in judged else 1)
        for tier in TIERS
    ]

    def shown_as(phase: str, items: Any) -> Iterator[Any]:
        for item in items:
            if progress:
                progress(f"{phase}, {monotonic() - start:.0f} of {options.budget:g} s")
            yield item

    def by(share: float) -> float:
        return start + share * options.budget

    start, rounds, ratios = monotonic(), [], []
    with threadpool_limits(1):
        cases = in_turns([*streams, (kind.real(real), 1)])
        search.run(shown_as("searching", cases), checked, by(0.6 if options.ranking else 0.85))
        if options.ranking:
            ranked = shown_as("ranking", kind.rounds(real, search.attempting(by(0.85))))
            rounds = list(search.until(ranked, by(0.8), "ranking"))
        if options.ranking and issubclass(kind, Estimator):
            rng = np.random.default_rng([options.seed, 3])
            small = ranking.worst_cases(rng, search.attempting(by(0.9)), options.max_features)
            ratios = list(search.until(small, by(0.85), "ranking"))
        found = []
        for i, guarantee in enumerate(shown_as("shrinking", shown)):
            deadline = monotonic() + (by(1) - monotonic()) / min(3, len(shown) - i)
            result = entries.verdicts(search, guarantee, judged, guarantee.id in options.required)
            found.append(result | entries.witness(search, guarantee, deadline, name, out))
    return results.document(
        "audit",
        options.seed,
        found,
        target=name,
        kind=options.kind,
        tier=options.tier,
        tolerance=tolerance,
        float32_tolerance=search.tolerances.float32 if search.coarse else None,
        budget=options.budget,
        timeout=options.seconds_per_call,
        max_features=options.max_features,
        counted="held-out record" if kind.costly else "case",
        randomized=search.randomized,
        unstable=[tier for tier in TIERS if tier in search.unstable],
        unranked=search.unranked,
        cut_short=search.cut_short,
        abandoned=[tier for tier in TIERS if tier in search.abandoned],
        ranking=ranking.tabulate(rounds) if options.ranking else None,
        worst_case=ranking.summarize(ratios),
    )


@cache
def real_splits(seed: int, many: bool) -> list[splits.Split]:
    with threadpool_limits(1):
        trained = [(table, splits.train(table)[0]) for table in datasets.bundled()]
    records = 1000 if many else splits.RECORDS
    return [split for pair in trained for split in splits.splits(*pair, seed, records)]
