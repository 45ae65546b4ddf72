"""One assessment, from its options to the content of results.json."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs import defenses, report, results
from vflproofs.arrays import EPS, FloatArray, IntArray
from vflproofs.attacks import finite, lattice
from vflproofs.data.typed import by_columns
from vflproofs.errors import InputError
from vflproofs.experiments import leaks
from vflproofs.experiments.assessment import (
    chaining,
    exposure,
    inverting,
    options,
    pairing,
    patience,
    searching,
    simulating,
    verdicts,
)
from vflproofs.experiments.assessment.drawing import Draws
from vflproofs.experiments.assessment.exposure import NO_SCORES, Exposure, Trial
from vflproofs.experiments.assessment.knowledge import GROUPS, Knowledge
from vflproofs.experiments.assessment.querying import Answers, Plan
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.assessment.sampling import Sampler
from vflproofs.experiments.assessment.subject import Subject, gather
from vflproofs.experiments.leaks import Leak, Scene
from vflproofs.geometry.system import System
from vflproofs.report import assess_text
from vflproofs.results import Document

AUXILIARY, AUXILIARY_OPAQUE = 1000, 2500  # rows that the attacker knows
MOST_RECORDS, MOST_FOR_OPTIONS, FEWEST = 50_000, 1000, 100
WORK = 8e6  # for the attacks on a sample, in steps of about a microsecond
EXPOSED = 10
_CONSTANT = {"kind": "constant", "values": 1, "strongest_attack": NO_SCORES, "mse": {}}
_CONSTANT |= {"verdict": "unknown"} | dict.fromkeys(
    ("strongest_mse", "no_scores_mse", "exact_share", "rcc2_mse", "half_mse", "median_width"), 0.0
)


class Assessment:
    """Print it for the summary.

    `document` is the content of results.json, and `defenses` that of each advised defense's file.
    """

    def __init__(self, document: Document, defenses: dict[str, Document]) -> None:
        self.document, self.defenses = document, defenses

    def __repr__(self) -> str:
        return assess_text.summary(self.document)

    def __getitem__(self, name: str) -> dict[str, Any]:
        return dict({each["name"]: each for each in self.document["features"]}[name])

    def write(self, folder: str | Path = "reports/assess") -> Path:
        """Saves the report and the defenses, and returns the path of the page."""
        results.check_writable(Path(folder), "assess")
        files = {
            assess_text.file(step): results.dumps(each) for step, each in self.defenses.items()
        }
        report.write(Path(folder), self.document, files)
        for step in assess_text.STEPS:  # an earlier run's would pass for this one's advice
            if step not in self.defenses:
                Path(folder, assess_text.file(step)).unlink(missing_ok=True)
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
    scores: Any = None,
) -> Assessment:
    """`vflproofs assess` in this process. It writes nothing. See docs/assess.md.

    A table is a path, a data frame, a dict of columns or an array. `model` is anything with
    predict_proba, a function from the table to scores, or weights; or a list of one for each table.
    `features` names the columns of an array, or those of a model that does not know their names.
    """
    if not tables:
        raise InputError("Give a table: assess(table, model=...) or assess(table, label=...).")
    models = [] if model is None else [model]
    if isinstance(model, list | tuple):
        models = list(model)
    names = [passive] if isinstance(passive, str | PathLike) else list(map(str, passive))
    tables, columns = tuple(map(by_columns, tables)), list(map(str, features))
    if round is not None and round in range(16):
        round = int(round)  # JSON takes no numbers of numpy's
    request = Request(tables, models, label, names, id, ranges, link, columns, scores, round)
    return run(request, index(seed))


def run(
    request: Request, seed: int, progress: Callable[[str], None] = lambda _: None
) -> Assessment:
    with threadpool_limits(1):  # threads would change the last digits
        progress("Reading")
        subject = gather(request, seed)
        if request.round is not None and not subject.whole:
            raise InputError(
                "What a rounded score gives away depends on the other party's weights and columns, "
                "which are absent. Give them too, or drop --round to see what exact scores do."
            )
    progress("Attacking")
    import_module("sklearn.ensemble")  # a limit holds only for the thread pools that are loaded
    with threadpool_limits(1):
        # Trees can give round scores of themselves, so only a linear model's show a rounding.
        shown = None if subject.form.opaque else subject.form.decimals
        decimals = shown if request.round is None else request.round
        trial, brief = _trials(subject, decimals, seed)
        seen = trial.expose(partial(_leak, subject, decimals), thorough=True)
        pairs, found, recipes = pairing.Pairs.of(brief, decimals), [], []
        now = verdicts.judge(seen, trial.known.features, 1.0)
        now = pairs.warn(now, partial(_noted, subject, decimals))
        enough = patience.enough_bits(trial, decimals)
        for option, recipe in options.measure(brief, pairs, enough):
            progress(f"Trying {option['defense']}")
            found.append(option)
            recipes.append(recipe)
    advice = options.advise(found)
    if decimals is None or subject.form.opaque:  # the attacker could apply a defense itself
        now = verdicts.at_least(now, [found[i] for i in advice.values() if i is not None])
    files = {step: msgspec.to_builtins(recipes[i]) for step, i in advice.items() if i is not None}
    document = results.document(
        "assess",
        seed,
        [],
        **_about(trial, brief, now, decimals),
        **patience.caveats(trial, now, enough),
        id=request.id,
        **_findings(trial, seen, now),
        options=found,
        limiting=advice.pop("limited"),
        advice=advice,
    )
    return Assessment(document, files)


def _trials(subject: Subject, decimals: int | None, seed: int) -> tuple[Trial, Trial]:
    """One for the scores as they are, and a smaller one for each defense."""
    rng, passive = np.random.default_rng(seed), list(subject.passive.values())
    order = rng.permutation(len(subject.rows))
    most = AUXILIARY_OPAQUE if subject.form.opaque else AUXILIARY
    plan = Plan.of(subject)
    imitated = subject.shares if subject.form.opaque and not plan else None
    known = solvable = Knowledge.of(passive, subject.theirs, order, most, imitated)
    if subject.form.bends:
        solvable = Knowledge.of(subject.terms, subject.theirs, order, most)
    draw = Sampler(passive, rng, known.spared)
    chained = chaining.Chained.of(subject, known, plan, draw(chaining.RECORDS).rows, decimals)
    trial = partial(Trial, subject, known, solvable, seed=seed, chained=chained)
    if plan and plan.most_records:
        sample = draw(min(plan.most_records, 2 * MOST_FOR_OPTIONS))
        return (both := trial(sample, answers=Answers.of(plan, sample.rows, decimals))), both
    size, brief_size = _sizes(subject, solvable, order, decimals)
    if chained and decimals is not None:  # no defense's findings will stand in for it
        size = min(size, chaining.RECORDS)
    trial = partial(trial, networks=simulating.networks(subject, known, plan, order))
    draws = None
    if plan and subject.form.opaque:
        draws = Draws.of(plan, known, draw(Draws.most_records(plan)).rows, decimals)
        size = len(draws.terms) if draws else size
    brief = trial(draw(min(size, brief_size)), answers=draws)
    sample, inverted, best = draw(size), None, 0.0
    for each, records in inverting.plans(plan) if plan and decimals is None else ():
        found = inverting.invert(each, (few := draw(min(size, records))).rows)
        if found.worthwhile and found.success > best:
            sample, inverted, best = few, found, found.success
    return trial(sample, answers=draws, inverted=inverted), brief


def _leak(subject: Subject, decimals: int | None, records: IntArray, seed: int) -> Leak:
    scene, form = subject.scene(records, seed), subject.form
    if form.opaque:  # its terms are its outputs, as they were released
        return leaks.unsaturated(scene)
    if form.reading.raw or not subject.whole:
        return leaks.unsaturated(scene, form.eps, decimals)
    if decimals is not None:
        return leaks.rounding(scene, decimals)
    return leaks.undefended(scene, np.float32 if form.eps > 1e6 * EPS else np.float64)


def _noted(subject: Subject, decimals: int | None, scene: Scene) -> FloatArray:
    """As `_leak`, but only the numbers."""
    if subject.form.opaque:
        return scene.x
    return pairing.scores(scene, decimals, subject.form.reading.raw)


def _sizes(
    subject: Subject, known: Knowledge, order: IntArray, decimals: int | None
) -> tuple[int, int]:
    """From counts and not from a clock, so that a seed gives the same report on any machine."""
    (m, d), pilot = subject.model.A.shape, order[:FEWEST]
    cost, brief_cost = 30.0 * min(GROUPS, len(known.features)), 1.0
    if known.folds[0].baseline:
        cost += 100 * m + 5 * known.folds[0].theirs.shape[1]
    if not subject.form.opaque:
        unknowns = list(searching.unknowns(known, known.folds[0]))
        effort = lattice.effort(unknowns) * searching.is_patient(known)
        probes = known.probes * (2 if known.held else 1)
        brief_cost += probes + 20 * effort
        cost += 1.7 * d * m + 5 * m + probes / 10 + 10 * effort
        cost += 100 * m * known.folds[0].pool.wanted
        for _, A, b, error in _leak(subject, decimals, pilot, 0).cells:
            wide = (error > 1e-9 * np.linalg.norm(A, axis=1)).any(axis=1).sum()
            system = System(A, b, error)
            count = finite.search(system, known.choices).number if known.choices else b[:0]
            # Where the bounds are wide, each record's intervals are a program of their own.
            cost += (wide * (3000 + 30 * d * m) + count.clip(0).sum() * d / 20) / len(pilot)
    sizes = np.clip([WORK / cost, WORK / brief_cost], FEWEST, [MOST_RECORDS, MOST_FOR_OPTIONS])
    return int(sizes[0]), int(sizes[1])


def _about(trial: Trial, brief: Trial, now: Document, decimals: int | None) -> Document:
    """The model, and the attacker."""
    subject, form = trial.subject, trial.subject.form
    return subject.about | {
        "reading": form.how,
        "linear": not form.opaque,
        "raw": form.reading.raw,
        "link": subject.model.link,
        "classes": subject.model.k,
        "equations": 0 if form.opaque else System.of(subject.model.A).rank,
        "sensitivity": defenses.sensitivity(subject.model.A, 1),
        "whole": subject.whole,
        "round": decimals,
        "bits": 32 if form.eps > 1e6 * EPS else 64,
        "rows": len(subject.rows),
        "sample": len(trial.x),
        "options_sample": len(brief.x),
        "auxiliary": len(trial.known.first),
        "own_columns": len(subject.theirs),
        "notes": subject.notes + _doubts(trial, brief, now),
    }


def _findings(trial: Trial, seen: Exposure, now: Document) -> Document:
    entries = {
        each.column.name: {"verdict": now["verdicts"][j]} | exposure.describe(trial, j, seen)
        for j, each in enumerate(trial.known.features)
    }
    features = [
        {"name": each.column.name, "low": each.low, "high": each.high}
        | entries.get(each.column.name, _CONSTANT)
        for each in trial.subject.named
    ]
    return {"features": features, "now": now, "exposed": _most_exposed(trial, seen)}


def _doubts(trial: Trial, brief: Trial, now: Document) -> list[str]:
    subject, notes = trial.subject, []
    scene = subject.scene(trial.sample.rows, 0)
    saturated = np.mean(scene.model.scores_of(scene.z).min(axis=1) < 1e-30) > 0.5
    if saturated and subject.whole and not subject.form.reading.raw:
        notes.append(
            "Most records have a score below 1e-30. Check that the weights act on the table's own "
            "units, and not on scaled ones."
        )
    baseline = trial.known.folds[0].baseline
    related = any(now["by_scores"]) or (baseline and baseline.heeded.any())
    if not related and subject.form.opaque and not subject.oracle:
        notes.append(
            "Scores that are not in the table's order would give this result too. Check theirs."
        )
    if len(trial.known.first) < 30:
        notes.append("The table has so few rows that the errors and shares below are rough.")
    elif (fewest := min(len(trial.x), len(brief.x))) < min(2 * FEWEST, len(subject.rows)):
        which = "attacks" if fewest == len(trial.x) else "defenses"
        notes.append(f"The {which} ran on only {fewest} records, so their figures are rough.")
    return notes


def _most_exposed(trial: Trial, seen: Exposure) -> list[dict[str, Any]]:
    """By the columns that are pinned, and then by how much of an unusual record is learned."""
    subject, sample = trial.subject, trial.sample.rows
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
