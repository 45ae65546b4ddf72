"""One assessment, from its options to the content of results.json."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from vflproofs import defenses, report, results
from vflproofs.arrays import EPS, IntArray
from vflproofs.attacks import finite, lattice
from vflproofs.data.typed import by_columns
from vflproofs.errors import InputError
from vflproofs.experiments import leaks
from vflproofs.experiments.assessment import exposure, inverting, options, searching, verdicts
from vflproofs.experiments.assessment.drawing import Draws
from vflproofs.experiments.assessment.exposure import NO_SCORES, Exposure, Trial
from vflproofs.experiments.assessment.knowledge import GROUPS, Knowledge
from vflproofs.experiments.assessment.querying import Answers, Plan
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.assessment.sampling import Sampler
from vflproofs.experiments.assessment.subject import Subject, gather
from vflproofs.experiments.leaks import Leak
from vflproofs.geometry.system import System
from vflproofs.report import assess_text
from vflproofs.results import Document
from vflproofs.schema import LITTLE, SOME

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
    return run(
        Request(tables, models, label, names, id, ranges, link, columns, scores, round), seed
    )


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
        decimals = subject.form.decimals if request.round is None else request.round
        trial, brief = _trials(subject, decimals, seed)
        seen = trial.expose(partial(_leak, subject, decimals), thorough=True)
        found, recipes = [], []
        for option, recipe in options.measure(brief):
            progress(f"Trying {option['defense']}")
            found.append(option)
            recipes.append(recipe)
    advice = options.advise(found)
    now = verdicts.judge(seen, trial.known.features, 1.0)
    if decimals is None:  # the attacker could apply a defense itself
        now = verdicts.at_least(now, [found[i] for i in advice.values() if i is not None])
    files = {step: msgspec.to_builtins(recipes[i]) for step, i in advice.items() if i is not None}
    document = results.document(
        "assess",
        seed,
        [],
        **_about(trial, now, decimals),
        options_sample=len(brief.x),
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
    known = solvable = Knowledge.of(passive, subject.theirs, order, most)
    if subject.form.bends:
        solvable = Knowledge.of(subject.terms, subject.theirs, order, most)
    draw, plan = Sampler(passive, rng, known.spared), Plan.of(subject)
    trial = partial(Trial, subject, known, solvable, seed=seed)
    if plan and plan.most_records:
        sample = draw(min(plan.most_records, 2 * MOST_FOR_OPTIONS))
        return (both := trial(sample, answers=Answers.of(plan, sample.rows, decimals))), both
    size, brief_size = _sizes(subject, solvable, order, decimals)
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


def _sizes(
    subject: Subject, known: Knowledge, order: IntArray, decimals: int | None
) -> tuple[int, int]:
    """From counts and not from a clock, so that a seed gives the same report on any machine."""
    (m, d), pilot = subject.model.A.shape, order[:FEWEST]
    cost, brief_cost = 30.0 * min(GROUPS, len(known.features)), 1.0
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


def _about(trial: Trial, now: Document, decimals: int | None) -> Document:
    """The model, and the attacker."""
    subject, form = trial.subject, trial.subject.form
    equations = 0 if form.opaque else System.of(subject.model.A).rank
    bits = 1 - np.log2(form.eps) if decimals is None else decimals * np.log2(10)
    return subject.about | {
        "reading": form.how,
        "linear": not form.opaque,
        "raw": form.reading.raw,
        "link": subject.model.link,
        "classes": subject.model.k,
        "equations": equations,
        "sensitivity": defenses.sensitivity(subject.model.A, 1),
        "whole": subject.whole,
        "round": decimals,
        "bits": 32 if form.eps > 1e6 * EPS else 64,
        "rows": len(subject.rows),
        "sample": len(trial.x),
        "auxiliary": len(trial.known.first),
        "own_columns": len(subject.theirs),
        "unsearched": _unsearched(trial, equations, bits),
        "notes": subject.notes + _doubts(trial, now),
    }


def _unsearched(trial: Trial, equations: int, bits: float) -> list[str]:
    """The columns that no complete search covered, if a longer one might recover them.

    It might if the scores, with `bits` an equation, hold half as many bits as the columns do:
    their sum overstates what is unknown of columns that are related.
    """
    subject, answers, features = trial.subject, trial.answers, trial.known.features
    if trial.inverted and trial.inverted.success > 1 - LITTLE:
        return []
    if subject.form.opaque:
        equations, searched = len(subject.model.A), [isinstance(answers, Answers)] * len(features)
        held = (bits if (own := each.bits()) is None else own for each in subject.terms)
        bits = sum(held) / equations
    else:  # a curve keeps its column's digits, and bins do not
        pairs, searched = zip(features, subject.terms, strict=True), trial.solvable.searched
        features = [term if term.column.kinds else own for own, term in pairs]
    if all(searched):
        return []
    needs = [answers.plan.bits(j) if answers else each.bits() for j, each in enumerate(features)]
    # A continuous column takes up an equation, but not in a record where it has its usual value.
    taken, listable = np.zeros(len(subject.rows)), []
    for each, need, done in zip(features, needs, searched, strict=True):
        usual = each.usual() if need is None else None
        if need is None:
            taken += each.column.values != usual
        if not done and (need is not None or usual is not None):
            listable.append(each.column.name)
    left = equations - np.quantile(taken, SOME, method="lower")
    return listable if left > 0 and sum(filter(None, needs)) <= 2 * bits * left else []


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


def _doubts(trial: Trial, now: Document) -> list[str]:
    subject, notes = trial.subject, []
    scene = subject.scene(trial.sample.rows, 0)
    saturated = np.mean(scene.model.scores_of(scene.z).min(axis=1) < 1e-30) > 0.5
    if saturated and subject.whole and not subject.form.reading.raw:
        notes.append(
            "Most records have a score below 1e-30. Check that the weights act on the table's own "
            "units, and not on scaled ones."
        )
    if not any(now["by_scores"]) and subject.form.opaque and not subject.oracle:
        notes.append(
            "Scores that are not in the table's order would give this result too. Check theirs."
        )
    if len(trial.known.first) < 30:
        notes.append("The table has so few rows that the errors and shares below are rough.")
    elif len(trial.x) < min(2 * FEWEST, len(subject.rows)):
        notes.append(f"The attacks ran on only {len(trial.x)} records, so their figures are rough.")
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
