"""What trying very many rows would gain, from pairs of the table's rows and with no search.

That attacker takes the mean of the rows that give a record's release. Two such rows agree, on
average, by just what that mean removes of the error. A row with no partner counts as 0, so the
estimate is a floor, unless the model is only imitated. It is no attack, so it warns and decides no
verdict.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import FloatArray, IntArray
from vflproofs.errors import InputError
from vflproofs.experiments.assessment.exposure import Trial
from vflproofs.experiments.assessment.features import encode
from vflproofs.experiments.assessment.solving import by_column
from vflproofs.experiments.assessment.verdicts import MARGIN, SURE
from vflproofs.experiments.leaks import Scene
from vflproofs.schema import LITTLE

ROWS, CELLS = 20_000, 400_000  # at most, of the passive party's table
RECORDS = 12  # of the attacker's, beside each of which all those rows are put


class Pairs(NamedTuple):
    trial: Trial
    missed: FloatArray  # by the blind guess of each row
    scenes: list[Scene]  # none if the model can be neither called nor imitated

    @classmethod
    def of(cls, trial: Trial, decimals: int | None) -> "Pairs":
        subject, known = trial.subject, trial.known
        width = max(trial.x.shape[1], *subject.model.A.shape, subject.model.W_act.shape[1])
        rows = np.setdiff1d(np.arange(len(subject.rows)), known.spared)
        rows = np.random.default_rng(trial.seed).permutation(rows)[: min(ROWS, CELLS // width)]
        missed, scenes = encode(known.features, rows), _scenes(trial, rows, decimals)
        for part in known.parts(rows) if scenes else ():
            missed[part.mask] -= part.blind
        return cls(trial, missed - missed.mean(axis=0), scenes)

    def warn(self, found: dict[str, Any], seen: Callable[[Scene], FloatArray]) -> dict[str, Any]:
        """Adds to what the attacks `found` of a release, of which the attacker notes `seen`."""
        if not self.scenes or found["bound"] <= LITTLE:
            return found
        partners = sum(_partners(seen(each), self.missed) for each in self.scenes)
        blind = by_column(self.missed**2, self.trial.at).mean(axis=0).clip(1e-100)
        gains = by_column(self.missed * partners / len(self.scenes), self.trial.at) / blind
        doubt = gains.std(axis=0) * np.sqrt(2 / len(gains))  # each pair counts twice
        gain, exposed = gains.mean(axis=0).clip(max=1), np.array(found["by_scores"])
        gain[gain - SURE * doubt <= found["removed"]] = 0
        anyway = (np.array(found["verdicts"]) == "exposed") & ~exposed
        news = (gain > LITTLE + exposed * np.array(found["removed"])) & ~anyway
        each = zip(self.trial.known.features, gain.tolist(), news, strict=True)
        return found | {
            "foreseen": {feature.column.name: share for feature, share, new in each if new},
            "close": (found["close"] | ~exposed & (gain > MARGIN * LITTLE)).tolist(),
        }


def _scenes(trial: Trial, rows: IntArray, decimals: int | None) -> list[Scene]:
    subject, scene = trial.subject, trial.subject.scene(rows, trial.seed)
    if not subject.form.opaque:
        theirs = scene.active[: RECORDS if subject.active else 1]
        return [scene._replace(active=np.tile(each, (len(rows), 1))) for each in theirs]
    if not trial.answers:
        return _imitated(trial, scene, rows)
    values = np.column_stack([each.column.values[rows] for each in trial.known.features])
    try:
        terms = [trial.answers.plan.terms(row[None], values, decimals)[0] for row in rows[:RECORDS]]
    except InputError:  # it refuses a mix of values that no row has
        return []
    return [scene._replace(x=x) for (x,) in terms]


def _imitated(trial: Trial, scene: Scene, rows: IntArray) -> list[Scene]:
    """A fitted line stands for the passive part of a model that cannot be called.

    Its slopes show even where the attacker's own part is imitated too poorly for an attack.
    """
    form, baseline = trial.subject.form, trial.known.folds[0].baseline
    if not (baseline and baseline.heeded.any()):
        return []
    x = encode(trial.known.features, rows)
    x = np.where(baseline.heeded, x, np.roll(x, 1, axis=0))  # a doubtful slope only blurs
    moved = x @ baseline.slopes @ np.linalg.pinv(scene.A).T
    found = [scene._replace(x=moved + each) for each in (scene.x - moved)[:RECORDS]]
    sent = (scores(each, form.decimals, form.reading.raw) for each in found)
    return [scene._replace(x=form.terms_of(each)) for each in sent]


def _partners(release: FloatArray, x: FloatArray) -> FloatArray:
    """For each row, the mean x of the others with its release, or 0."""
    from scipy.sparse import csr_array

    rows = np.ascontiguousarray(release + 0.0)  # or -0.0 would differ from 0.0, as bytes
    whole = rows.view(f"V{rows[0].nbytes}").ravel()
    _, group, counts = np.unique(whole, return_inverse=True, return_counts=True)
    sums = np.asarray(csr_array((np.ones(len(x)), (group, np.arange(len(x))))) @ x)
    return np.asarray((sums[group] - x) / (counts[group, None] - 1).clip(1))


def scores(scene: Scene, decimals: float | None, raw: bool = False) -> FloatArray:
    found = scene.z if raw else scene.model.scores_of(scene.z)
    return found if decimals is None else found.round(int(decimals))
