"""The phases of an audit. Each ends by its share of the budget, and hands on what it has left."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs.audit import causes, climbing, entries, ranking
from vflproofs.audit.diagnosis import Diagnosis
from vflproofs.audit.entrant import Entrant
from vflproofs.audit.kinds.defense import Defense
from vflproofs.audit.kinds.estimator import Estimator, OnRecords
from vflproofs.audit.options import Options
from vflproofs.audit.search import Search, in_turns
from vflproofs.audit.trial import Attempt
from vflproofs.data import datasets, splits
from vflproofs.memory import remembering
from vflproofs.results import Result
from vflproofs.strategies.tiers import TIERS

SEARCH, UNRANKED_SEARCH = 0.55, 0.8  # the search's share, with a ranking and without


class Phases:
    def __init__(
        self, search: Search, options: Options, progress: Callable[[str], None] | None
    ) -> None:
        self.search, self.kind, self.options, self.progress = search, search.kind, options, progress
        wanted = (*options.only, *options.required)
        self.shown = [g for g in self.kind.guarantees if not options.only or g.id in wanted]
        self.judged = TIERS[: TIERS.index(options.tier) + 1]
        real = real_splits(options.seed, self.kind.costly)
        self.real = [split for split in real if split.model.d <= options.max_features]
        self.start = monotonic()

    def explore(self) -> None:
        search, kind = self.search, self.kind
        seed, most = self.options.seed, self.options.max_features
        checked = [g for g in kind.guarantees if g in self.shown or g.id == "deterministic"]
        streams = [(kind.sweep.cases(t, most, seed), 3 if t in self.judged else 1) for t in TIERS]
        cases = in_turns([*streams, (kind.real(self.real), 1)])
        share = SEARCH if self.options.ranking else UNRANKED_SEARCH
        search.run(self._watched("searching", cases), checked, self._by(0.85 * share))
        climbs = in_turns([(climbing.steps(search, each, seed), 1) for each in self.shown])
        list(search.until(self._watched("climbing", climbs), self._by(share), "climb"))

    def rank(self, attackers: Mapping[str, Entrant]) -> dict[str, Any]:
        found: dict[str, Any] = {"ranking": None, "worst_case": None}
        seed, most = self.options.seed, self.options.max_features
        if not self.options.ranking:
            return found
        rounds = partial(Defense.rounds, theirs=attackers) if attackers else self.kind.rounds
        found["ranking"] = ranking.tabulate(self._phase("ranking", partial(rounds, self.real), 0.8))
        if issubclass(self.kind, OnRecords):
            on_laws = partial(rounds, ranking.generated(seed, most))
            with remembering():
                found["laws"] = ranking.tabulate(self._phase("generated laws", on_laws, 0.86))
        if issubclass(self.kind, Estimator):
            small = partial(ranking.worst_cases, np.random.default_rng([seed, 3]), most)
            found["worst_case"] = ranking.summarize(self._phase("worst cases", small, 0.88))
        return found

    def conclude(self, name: str, out: Path) -> list[Result]:
        search, required = self.search, self.options.required
        found: dict[str, Result] = {}
        broken: list[causes.Cause] = []
        for i, each in enumerate(self._watched("shrinking", self.shown)):
            found[each.id] = entries.verdicts(search, each, self.judged, each.id in required)
            deadline = monotonic() + (self._by(0.95) - monotonic()) / min(3, len(self.shown) - i)
            if witness := entries.shrunk(search, each, deadline):
                found[each.id] |= entries.witness(search, each, witness, name, out)
                broken += causes.group(search, each, witness)
        # What is required comes first, so that a shared cause is told under it.
        broken.sort(key=lambda cause: cause.guarantee.id not in required)
        claimed = [g for g in self.shown if g.id in required and g.id != "deterministic"]
        kept = [g for g in claimed if not found[g.id]["witness"]]
        for id, cause in Diagnosis(search, kept, self._by(1)).entries(broken):
            found[id]["causes"].append(cause)
        for result in found.values():
            result["causes"].sort(key=lambda cause: TIERS.index(cause["tiers"][0]))
        return list(found.values())

    def _phase(self, name: str, work: Callable[[Attempt], Iterable[Any]], by: float) -> list[Any]:
        return list(self._watched(name, work(self.search.attempting(self._by(by), name))))

    def _watched(self, phase: str, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            if self.progress:
                spent = monotonic() - self.start
                self.progress(f"{phase}, {spent:.0f} of {self.options.seconds:g} s")
            yield item

    def _by(self, share: float) -> float:
        return self.start + share * self.options.seconds


@cache
def real_splits(seed: int, many: bool) -> list[splits.Split]:
    with threadpool_limits(1):
        trained = [(table, splits.train(table)[0]) for table in datasets.bundled()]
    records = 1000 if many else splits.RECORDS
    return [split for pair in trained for split in splits.splits(*pair, seed, records)]
