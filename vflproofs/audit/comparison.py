"""Users' functions beside the paper's attacks, by the protocol and the code of `reproduce`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs import results
from vflproofs.audit import contender
from vflproofs.audit.entrant import series_names
from vflproofs.audit.options import Options
from vflproofs.audit.ranking import OWN_MEAN, YOURS
from vflproofs.data import datasets
from vflproofs.data.splits import MAX_TRAINING_ROWS
from vflproofs.data.tables import Table, read_table
from vflproofs.errors import Fault, InputError
from vflproofs.experiments import intervals
from vflproofs.experiments.reproduce import protocols
from vflproofs.experiments.reproduce.figures import plan_attacks
from vflproofs.experiments.reproduce.job import Reproduction, Work, with_intervals
from vflproofs.experiments.reproduce.measures import Plan, Setup, by_size, categories
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.experiments.reproduce.reference import Curve
from vflproofs.experiments.window import Curves, Values
from vflproofs.results import Document

KINDS = ("estimator", "batch", "fitted")
KNOWING = ("blind_guess", "prior")
RCC1_RECORDS = 50  # a window. On Robot, all 1,000 would take twice as long as all the rest.
LEAST_ROWS, MAX_COLUMNS = 20, 200  # of a user's table


class Scope(NamedTuple):
    """The flags that say on what the functions are compared."""

    data: Path | None
    dataset: Sequence[str]
    table: Path | None
    label: str | None
    quick: bool
    size: Sequence[int]
    records: int | None


class Comparison:
    """Checks the options and reads the tables at once, so that bad input fails early."""

    def __init__(
        self, audits: dict[str, Options], scope: Scope, announce: Callable[[str], None]
    ) -> None:
        if odd := [each.kind for each in audits.values() if each.kind not in KINDS]:
            raise InputError(
                f"Kind {odd[0]} cannot join the paper's attacks on a table. Leave out --data, "
                f"--dataset and --table, or choose from: {', '.join(KINDS)}."
            )
        if (scope.table is None) != (scope.label is None):
            raise InputError("--table FILE and --label COL go together. Give both.")
        self.audits, options = audits, next(iter(audits.values()))
        settings = Settings(quick=scope.quick, seed=options.seed, rcc1_records=RCC1_RECORDS)
        otherwise = datasets.UCI if scope.data else ()
        self.job = job = Reproduction(
            ["attacks"], scope.dataset, settings, scope.data, None, announce, otherwise
        )
        if scope.table and scope.label is not None:
            job.studies.append(protocols.divide(_own_table(scope.table, scope.label), settings))
        job.studies = [each._replace(records=each.records[: scope.records]) for each in job.studies]
        most = options.max_features
        self.sizes = {each.name: _sizes(each, settings, scope.size, most) for each in job.studies}

    def forecasts(self, document: Document) -> Iterator[str]:
        """For each function that may take long: how long, by the pace of its ranking."""
        counts = [study.features * len(self.sizes[study.name]) for study in self.job.studies]
        records = np.dot(counts, [len(study.records) for study in self.job.studies])
        for run in results.parts(document):
            rows = [row for table in run["ranking"] or () for row in table["rows"]]
            pace = min((row["seconds"] for row in rows if row["name"] == YOURS), default=0.0)
            if run["kind"] == "fitted":
                yield f"{run['target']} is fitted to {sum(counts):,} windows. --size takes fewer."
            elif run["kind"] == "estimator" and (minutes := pace * records / 60) > 10:
                yield (
                    f"{run['target']} has {records:,} records to answer, which may take it "
                    f"{minutes:,.0f} minutes. --size, --records and --quick take fewer."
                )

    def run(self, work: Work) -> dict[str, Any]:
        """The keys that it adds to results.json."""
        job, models = self.job, self.job.train(work)
        setups = [
            Setup(study, job.settings, models[study.name, "trained"], self.sizes[study.name])
            for study in job.studies
        ]

        def measure(stage: str, plan: Callable[[Setup], list[Plan]]) -> list[Curve]:
            plans = [("attacks", each.study.name, own) for each in setups for own in plan(each)]
            return work.measure(stage, plans)

        curves = measure("The paper's attacks", _plan_ours)
        names, stopped = series_names(list(self.audits)), {}
        for name, (target, options) in zip(names, self.audits.items(), strict=True):
            try:
                who = contender.probed(target, options.kind, options.seconds_per_call, setups[0])
                curves += measure(name, partial(_plan_theirs, name, who))
            except Fault as fault:
                stopped[target] = str(fault)
            finally:
                contender.dismiss()

        def partners(curve: Curve) -> list[str]:
            return ["half", "rcc2", *KNOWING, *names] if "target" in curve else ["rcc2"]

        found = job.described(models)
        for dataset, study in zip(found["datasets"], job.studies, strict=True):
            dataset |= {"columns": list(study.columns), "commonest": _commonest(study)}
        return found | {"curves": with_intervals(curves, partners), "not_compared": stopped}


def _plan_ours(setup: Setup) -> list[Plan]:
    plan = by_size(setup, contender.knowing, KNOWING)

    def curves(values: list[Values]) -> Curves:
        return {name: each | {"knows": "auxiliary"} for name, each in plan.curves(values).items()}

    return [*plan_attacks(setup), plan._replace(curves=curves)]


def _plan_theirs(name: str, who: contender.Contender, setup: Setup) -> list[Plan]:
    plan = by_size(setup, partial(contender.theirs, who=who), [YOURS, OWN_MEAN])

    def curves(values: list[Values]) -> Curves:
        found = plan.curves(values)
        fault = next(filter(None, (each["fault"] for each in values)), None)
        own_mean = found[OWN_MEAN] | {"series": OWN_MEAN}
        curve = found[YOURS] | intervals.columns(found[YOURS], [own_mean])
        curve |= {"target": who.target, "fault": fault}
        knows = any(each["knows"] for each in values)
        return {name: curve | {"knows": "auxiliary"} if knows else curve}

    return [plan._replace(curves=curves)]


def _own_table(path: Path, label: str) -> Table:
    table = read_table(path, label)
    rows, features = table.X.shape
    if rows < LEAST_ROWS or not 2 <= features <= MAX_COLUMNS:
        raise InputError(
            f"{path} has {rows} usable rows and {features} features, with its text one-hot. A "
            f"comparison needs {LEAST_ROWS} rows or more, and 2 to {MAX_COLUMNS} features."
        )
    if rows > MAX_TRAINING_ROWS:
        kept = np.random.default_rng(0).permutation(rows)[:MAX_TRAINING_ROWS]
        note = f"{MAX_TRAINING_ROWS:,} of the {rows:,} rows of {table.name} were drawn and used."
        table = table._replace(X=table.X[kept], labels=table.labels[kept])
        table = table._replace(notes=(*table.notes, note))
    if table.name in protocols.DATASETS:
        return table._replace(name=f"{table.name} (yours)")
    return table


def _sizes(study: Study, settings: Settings, asked: Sequence[int], most: int) -> list[int]:
    if not asked:
        return sorted({min(d, most) for d in protocols.sizes(study, settings)})
    if fitting := sorted({d for d in asked if d <= study.features}):
        return fitting
    raise InputError(f"{study.name} has {study.features} features. Give a --size up to that.")


def _commonest(study: Study) -> list[float | None]:
    """For each category, the share of the records that have its commonest value in training."""
    found: list[float | None] = [None] * study.features
    for i, values in categories(study).items():
        counts = (study.X[study.train, i, None] == values).sum(axis=0)
        found[i] = float(np.mean(study.X[study.records, i] == values[counts.argmax()]))
    return found
