"""One assessment, from its options to the content of results.json."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs import defenses, report, results
from vflproofs.arrays import IntArray
from vflproofs.attacks import finite
from vflproofs.data.cells import listed
from vflproofs.errors import InputError
from vflproofs.experiments import leaks
from vflproofs.experiments.assessment import exposure, options
from vflproofs.experiments.assessment.exposure import NO_SCORES, Exposure
from vflproofs.experiments.assessment.knowledge import Knowledge
from vflproofs.experiments.assessment.sampling import Sampler
from vflproofs.experiments.assessment.subject import Request, Subject, gather
from vflproofs.experiments.leaks import Leak, Scene
from vflproofs.geometry.system import System
from vflproofs.report import assess_text
from vflproofs.results import Document

MOST_RECORDS, MOST_FOR_OPTIONS, FEWEST = 50_000, 1000, 100
WORK = 8e6  # for the attacks on a sample, in steps of about a microsecond
EXPOSED = 10
_CONSTANT = {"kind": "constant", "values": 1, "strongest_attack": NO_SCORES, "mse": {}}
_CONSTANT |= dict.fromkeys(
    ("strongest_mse", "no_scores_mse", "exact_share", "rcc2_mse", "half_mse", "median_width"), 0.0
)


class Assessment:
    """Print it for the summary. `document` is the content of results.json."""

    def __init__(self, document: Document) -> None:
        self.document = document

    def __repr__(self) -> str:
        return assess_text.summary(self.document)

    def __getitem__(self, name: str) -> dict[str, Any]:
        return dict({each["name"]: each for each in self.document["features"]}[name])

    def write(self, folder: str | Path = "reports/assess") -> Path:
        """Saves the report, and returns the path of its page."""
        results.check_writable(Path(folder), "assess")
        report.write(Path(folder), self.document)
        return Path(folder, "index.html")


def assess(
    *tables: Any,
    model: Any = None,
    label: str | None = None,
    passive: str | Sequence[str] = (),
    id: str | None = None,
    ranges: Any = None,
    round: int | None = None,
    link: str | None = None,
    features: Sequence[str] = (),
    seed: int = 0,
) -> Assessment:
    """`vflproofs assess` in this process. It writes nothing. See docs/assess.md.

    A table is a path, a data frame, a dict of columns or an array. `model` is a path, a model of
    scikit-learn or a torch Linear, or a list of one for each table. `features` names the columns of
    an array, or the weights of a model that does not know their names.
    """
    if not tables:
        raise InputError("Give a table: assess(table, model=...) or assess(table, label=...).")
    models = [] if model is None else [model]
    if isinstance(model, list | tuple):
        models = list(model)
    names = [passive] if isinstance(passive, str | PathLike) else list(map(str, passive))
    request = Request(tables, models, label, names, id, ranges, link, list(map(str, features)))
    return Assessment(run(request, round, seed))


def run(
    request: Request,
    decimals: int | None,
    seed: int,
    progress: Callable[[str], None] = lambda stage: None,
) -> Document:
    if decimals is not None and decimals not in range(16):
        raise InputError(f"--round needs a whole number from 0 to 15, not {decimals!r}.")
    with threadpool_limits(1):  # threads would change the last digits
        progress("Reading")
        subject = gather(request, seed)
        if decimals is not None and not subject.whole:
            raise InputError(
                "What a rounded score gives away depends on the other party's weights and columns, "
                "which are absent. Give them too, or drop --round to see what exact scores do."
            )
        progress("Attacking")
        rng = np.random.default_rng(seed)
        order = rng.permutation(len(subject.rows))
        known = Knowledge.of(subject.passive, subject.active, order)
        draw = Sampler(subject.passive, rng)
        sample = draw(_sample_size(subject, known, order, decimals))
        scene = subject.scene(sample.rows, seed)
        leak = _leak(subject, scene, decimals)
        seen = exposure.expose(leak, scene, sample, known, certify=True)
        most = min(len(sample.rows), MOST_FOR_OPTIONS)
        few = draw(int(np.clip(WORK / (1 + known.probes), FEWEST, most)))
        found = []
        for option in options.measure(subject, few, known, seed):
            progress(f"Trying {option['defense']}")
            found.append(option)
    equations = System.of(subject.model.A).rank
    bits = 53 if decimals is None else decimals * np.log2(10)
    entries = {
        each.column.name: exposure.describe(each, j, scene.x, known, seen)
        for j, each in enumerate(subject.passive)
    }
    return results.document(
        "assess",
        seed,
        [],
        **subject.sources,
        label=request.label,
        accuracy=subject.accuracy,
        link=subject.model.link,
        classes=subject.model.k,
        equations=equations,
        sensitivity=defenses.sensitivity(subject.model.A, 1),
        whole=subject.whole,
        round=decimals,
        rows=len(order),
        sample=len(sample.rows),
        options_sample=len(few.rows),
        auxiliary=len(known.first),
        own_columns=len(subject.active),
        unsearched=known.unsearched(subject.passive, equations, bits),
        notes=subject.notes + _doubts(subject, known, scene),
        features=[
            {"name": each.column.name, "low": each.low, "high": each.high}
            | entries.get(each.column.name, _CONSTANT)
            for each in subject.named
        ],
        now=options.gains(seen),
        id=request.id,
        exposed=_most_exposed(subject, sample.rows, seen),
        options=found,
        advice=options.advise(found),
    )


def _leak(subject: Subject, scene: Scene, decimals: int | None) -> Leak:
    if decimals is not None:
        return leaks.rounding(scene, decimals)
    return leaks.undefended(scene) if subject.whole else leaks.unsaturated(scene)


def _sample_size(subject: Subject, known: Knowledge, order: IntArray, decimals: int | None) -> int:
    """From counts and not from a clock, so that a seed gives the same report on any machine."""
    (m, d), pilot = subject.model.A.shape, subject.scene(order[:FEWEST], 0)
    cost = 1.7 * d * m + 5 * m + known.probes / 10
    for _, A, b, error in _leak(subject, pilot, decimals).cells:
        wide = (error > 1e-9 * np.linalg.norm(A, axis=1)).any(axis=1).sum()
        count = finite.search(System(A, b, error), known.choices).number if known.choices else b[:0]
        # Where the bounds are wide, each record's intervals are a program of their own.
        cost += (wide * (3000 + 30 * d * m) + count.clip(0).sum() * d / 20) / len(pilot.x)
    return int(np.clip(WORK / cost, FEWEST, MOST_RECORDS))


def _doubts(subject: Subject, known: Knowledge, scene: Scene) -> list[str]:
    notes, scores = [], scene.model.scores_of(scene.z)
    if subject.whole and np.mean(scores.min(axis=1) < 1e-30) > 0.5:
        notes.append(
            "Most records have a score below 1e-30. Check that the weights act on the table's own "
            "units, and not on scaled ones."
        )
    rest = zip(subject.passive, known.values, known.searched, strict=True)
    if left := [each.column.name for each, values, done in rest if values is not None and not done]:
        notes.append(
            f"The discrete columns have too many combinations to search, so {listed(left, 5)} "
            "counted as continuous."
        )
    if len(known.first) < 30:
        notes.append("The table has so few rows that the errors and shares below are rough.")
    return notes


def _most_exposed(subject: Subject, sample: IntArray, seen: Exposure) -> list[dict[str, Any]]:
    """By the columns that are pinned, and then by how much of an unusual record is learned."""
    blind, best = seen.errors[NO_SCORES], seen.best()
    scale = seen.mean(blind).clip(1e-12)
    before, after = (blind / scale).mean(axis=1), (best / scale).mean(axis=1)
    pinned = seen.pinned.sum(axis=1)
    return [
        {
            "row": int(row := subject.rows[sample[i]]) + 1,
            "id": subject.ids and subject.ids[row],
            "pinned": int(pinned[i]),
            "removed": float(np.clip(1 - after[i] / max(before[i], 1e-300), 0, 1)),
        }
        for i in np.lexsort((sample, (after - before).round(9), -pinned))[:EXPOSED]
    ]
