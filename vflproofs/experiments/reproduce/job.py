"""The job behind `vflproofs reproduce`: options in, the content of results.json out."""

from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vflproofs import results
from vflproofs.data import datasets, download
from vflproofs.errors import InputError
from vflproofs.experiments import intervals
from vflproofs.experiments.reproduce import findings, protocols, reference
from vflproofs.experiments.reproduce.figures import FIGURES, noise_size
from vflproofs.experiments.reproduce.measures import PER_FEATURE, Plan, Setup
from vflproofs.experiments.reproduce.pieces import Piece, Pieces
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.experiments.reproduce.reference import Curve
from vflproofs.model import Model
from vflproofs.paper import PAPER
from vflproofs.report.reproduce_text import of
from vflproofs.results import Document

Progress = Callable[[str, int, int], None]  # the stage, pieces done, and pieces in all
Trainer = Callable[[Study, Settings], Model]
Models = dict[tuple[str, str | None], Model]  # by data set, and by what a figure asks for


class Work(NamedTuple):
    """Where pieces are saved, where they run, and who hears of it."""

    pieces: Pieces
    executor: Executor | None
    progress: Progress

    def run(self, stage: str, todo: Sequence[Piece]) -> list[Any]:
        return self.pieces.run(todo, self.executor, partial(self.progress, stage))

    def measure(self, stage: str, plans: Sequence[tuple[str, str, Plan]]) -> list[Curve]:
        """Each plan comes with the names of its figure and its data set."""
        values = iter(self.run(stage, [piece for *_, plan in plans for piece in plan.pieces]))
        return [
            {"figure": figure, "dataset": name, "series": series} | columns
            for figure, name, plan in plans
            for series, columns in plan.curves(list(islice(values, len(plan.pieces)))).items()
        ]


def with_intervals(
    curves: list[Curve], partners: Callable[[Curve], Collection[str]]
) -> list[Curve]:
    """In place of their spreads. `partners` names the series that a curve is paired with."""

    def finished(curve: Curve) -> Curve:
        beside = of(curves, curve["figure"], curve["dataset"])
        others = [c for c in beside if c is not curve and c["series"] in partners(curve)]
        kept = {key: value for key, value in curve.items() if key != "spread"}
        return kept | intervals.columns(curve, others)

    return [finished(curve) if "spread" in curve else curve for curve in curves]


class Reproduction:
    """Checks the options and reads the data at once, so that bad input fails early."""

    def __init__(
        self,
        figures: Sequence[str],
        names: Sequence[str],
        settings: Settings,
        data: Path | None,
        compare: Path | None,
        announce: Callable[[str], None],
        otherwise: Sequence[str] = protocols.PAPER_DATASETS,
    ) -> None:
        self.figures = _chosen(figures, FIGURES, "figure") or list(FIGURES)
        names = _chosen(names, protocols.DATASETS, "data set") or otherwise
        self.black_box = ["bank"] if "bank" in names else names  # the paper shows it on Bank alone
        if self.figures == ["blackbox"]:
            names = self.black_box
        protocol = _chosen([settings.protocol], protocols.PROTOCOLS, "protocol")[0]
        self.settings, self.torch = settings._replace(protocol=protocol), bool(find_spec("torch"))
        self.theirs = reference.read(compare) if compare else None
        if data is None and (files := datasets.files_of(*names)):
            data = download.fetch(files, announce)
        self.studies = [protocols.prepare(name, data or Path(), self.settings) for name in names]

    def run(self, work: Work) -> Document:
        models = self.train(work)
        plans = [
            (figure, study.name, plan)
            for figure in self.figures
            for study in self.studies
            for plan in self._plans(figure, study, models)
        ]
        curves = with_intervals(
            work.measure("Measuring", plans), lambda curve: FIGURES[curve["figure"]].paired_with
        )
        curves = [{key: c[key] for key in c if key not in PER_FEATURE} for c in curves]
        return results.document(
            "reproduce",
            self.settings.seed,
            findings.judge(self.figures, curves, {each.name: each.k for each in self.studies}),
            **self.described(models),
            paper=PAPER,
            differences=[list(row) for row in protocols.DIFFERENCES],
            figures=self.figures,
            curves=curves,
            comparison=None if self.theirs is None else reference.compare(curves, self.theirs),
        )

    def described(self, models: Models) -> dict[str, Any]:
        """What a figure must be read with."""
        return {
            "protocol": self.settings.protocol,
            "quick": self.settings.quick,
            "limits": self.settings.limits,
            "torch": self.torch,
            "datasets": [_describe(study, models) for study in self.studies],
        }

    def train(self, work: Work) -> Models:
        trainers = {
            "trained": protocols.by_adam if self.torch else protocols.by_convex_fit,
            "penalized": protocols.by_convex_fit,
        }
        wanted = {FIGURES[figure].model for figure in self.figures}
        todo = {
            (study.name, role): partial(_weights, study, self.settings, trainer)
            for role, trainer in trainers.items()
            for study in self.studies
            if role in wanted
        }
        found = work.run("Training", list(todo.values()))
        return {key: Model(**weights) for key, weights in zip(todo, found, strict=True)}

    def _plans(self, figure: str, study: Study, models: Models) -> list[Plan]:
        if figure == "blackbox" and study.name not in self.black_box:
            return []
        model = models.get((study.name, FIGURES[figure].model))
        return FIGURES[figure].plan(Setup(study, self.settings, model))


def _weights(study: Study, settings: Settings, trainer: Trainer) -> dict[str, Any]:
    model = trainer(study, settings)
    return {"W": model.W.tolist(), "bias": model.bias.tolist()}


def _describe(study: Study, models: Models) -> dict[str, Any]:
    model = models.get((study.name, "trained")) or models.get((study.name, "penalized"))
    X, labels = study.X[study.test], study.labels[study.test]
    accuracy = model and float(np.mean(model.logits(X).argmax(axis=1) == labels))
    return {
        "name": study.name,
        "rows": len(study.X),
        "features": study.features,
        "classes": study.k,
        "train": len(study.train),
        "test": len(study.test),
        "records": len(study.records),
        "accuracy": accuracy,
        "l2": study.l2,
        "noise_d": noise_size(study),
        "credit": study.credit,
        "notes": list(study.notes),
    }


def _chosen(given: Sequence[str], known: Iterable[str], what: str) -> list[str]:
    """In the order of `known`, and each once."""
    known, lower = list(known), [name.lower() for name in given]
    if unknown := [name for name in given if name.lower() not in known]:
        many = " Name each on its own, with no commas." if "," in unknown[0] else ""
        raise InputError(
            f"There is no {what} {unknown[0]!r}. Choose from {', '.join(known)}.{many}"
        )
    return [name for name in known if name in lower]
