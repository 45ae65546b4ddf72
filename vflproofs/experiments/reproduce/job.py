"""The job behind `vflproofs reproduce`: options in, the content of results.json out."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from vflproofs import results
from vflproofs.data import datasets, download
from vflproofs.errors import InputError
from vflproofs.experiments.reproduce import findings, protocols, reference
from vflproofs.experiments.reproduce.figures import (
    FIGURES,
    NEED_MODEL,
    NEED_PENALIZED,
    Setup,
    noise_size,
)
from vflproofs.experiments.reproduce.pieces import Pieces
from vflproofs.experiments.reproduce.protocols import Settings, Study
from vflproofs.model import Model
from vflproofs.paper import PAPER
from vflproofs.results import Document

Progress = Callable[[str, int, int], None]  # the stage, pieces done, and pieces in all
Trainer = Callable[[Study, Settings], Model]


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
    ) -> None:
        self.figures = _chosen(figures, FIGURES, "figure") or list(FIGURES)
        names = _chosen(names, protocols.DATASETS, "data set") or protocols.PAPER_DATASETS
        self.black_box = ["bank"] if "bank" in names else names  # the paper shows it on Bank alone
        if self.figures == ["blackbox"]:
            names = self.black_box
        protocol = _chosen([settings.protocol], protocols.PROTOCOLS, "protocol")[0]
        self.settings, self.torch = settings._replace(protocol=protocol), bool(find_spec("torch"))
        if self.figures == ["gia-start"] and not self.torch:
            raise InputError("GIA needs torch. Install it with: pip install torch")
        self.theirs = reference.read(compare) if compare else None
        if data is None and (files := datasets.files_of(*names)):
            data = download.fetch(files, announce)
        self.studies = [protocols.prepare(name, data or Path(), self.settings) for name in names]

    def run(self, pieces: Pieces, executor: Executor | None, progress: Progress) -> Document:
        setups = self._train(pieces, executor, partial(progress, "Training"))
        plans = [
            (figure, setup.study.name, plan)
            for figure in self.figures
            for setup in setups
            if figure != "blackbox" or setup.study.name in self.black_box
            for plan in FIGURES[figure](setup)
        ]
        work = [piece for *_, plan in plans for piece in plan.pieces]
        values = iter(pieces.run(work, executor, partial(progress, "Measuring")))
        curves = [
            {"figure": figure, "dataset": name, "series": series} | columns
            for figure, name, plan in plans
            for series, columns in plan.curves(list(islice(values, len(plan.pieces)))).items()
        ]
        return results.document(
            "reproduce",
            self.settings.seed,
            findings.judge(self.figures, curves, {each.name: each.k for each in self.studies}),
            protocol=self.settings.protocol,
            quick=self.settings.quick,
            limits=self.settings.limits,
            torch=self.torch,
            paper=PAPER,
            differences=[list(row) for row in protocols.DIFFERENCES],
            figures=self.figures,
            datasets=list(map(_describe, setups)),
            curves=curves,
            comparison=None if self.theirs is None else reference.compare(curves, self.theirs),
        )

    def _train(
        self, pieces: Pieces, executor: Executor | None, progress: Callable[[int, int], None]
    ) -> list[Setup]:
        main = protocols.by_adam if self.torch else protocols.by_convex_fit
        wanted = {
            "model": (main, NEED_MODEL),
            "penalized": (protocols.by_convex_fit, NEED_PENALIZED),
        }
        work = {
            (study.name, role): partial(_weights, study, self.settings, trainer)
            for role, (trainer, figures) in wanted.items()
            for study in self.studies
            if figures & set(self.figures)
        }
        found = zip(work, pieces.run(list(work.values()), executor, progress), strict=True)
        models = {key: Model(**weights) for key, weights in found}
        return [
            Setup(
                study,
                self.settings,
                models.get((study.name, "model")),
                models.get((study.name, "penalized")),
                self.torch,
            )
            for study in self.studies
        ]


def _weights(study: Study, settings: Settings, trainer: Trainer) -> dict[str, Any]:
    model = trainer(study, settings)
    return {"W": model.W.tolist(), "bias": model.bias.tolist()}


def _describe(setup: Setup) -> dict[str, Any]:
    study, model = setup.study, setup.model or setup.penalized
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
        many = " Name each on its own, with no commas." * ("," in unknown[0])
        raise InputError(
            f"There is no {what} {unknown[0]!r}. Choose from {', '.join(known)}.{many}"
        )
    return [name for name in known if name in lower]
