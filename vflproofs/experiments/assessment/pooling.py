"""The rows that an attacker tries: the known ones, and more of each rare value than they hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.experiments.assessment.features import Feature, spans
from vflproofs.experiments.assessment.sampling import unusual

DRAWS = 1000
FOR_EACH, FOR_ALL = 200, 500  # of those, made up with a column's rare values
RARE = 9  # times a column's mean squared error: a flag of under a tenth, or three deviations out


class Pool(NamedTuple):
    picks: IntArray  # (DRAWS, columns): the known row from which each value comes
    weights: FloatArray  # which undo the excess of rare values
    wanted: bool  # rare values hold most of some column's error

    @classmethod
    def of(cls, features: Sequence[Feature], known: IntArray, x: FloatArray) -> "Pool":
        """`x` holds the `known` records, scaled."""
        rng, at = np.random.default_rng(0), spans(features)
        # Where the known rows are too few, the rest take each column from another row.
        picks = rng.integers(len(x), size=(DRAWS, len(features)))
        picks[: len(x)] = np.arange(len(x))[:DRAWS, None]
        errors = enumerate(map(unusual, features))
        rare = {j: each[known] > RARE for j, each in errors if (each * (each > RARE)).mean() > 0.5}
        seen = {j: each for j, each in rare.items() if each.any() and not each.all()}
        n = min(FOR_EACH, FOR_ALL // max(1, len(seen)))
        for i, (j, carriers) in enumerate(seen.items()):
            made = slice(DRAWS - (i + 1) * n, DRAWS - i * n)
            chances = _resemblance(np.delete(x, at[j], axis=1), carriers)
            picks[made] = rng.choice(len(x), (n, 1), p=chances)
            picks[made, j] = rng.choice(np.flatnonzero(carriers), n)
        drawn = np.full(DRAWS, DRAWS - n * len(seen), dtype=float)
        for j, carriers in seen.items():
            drawn += n * carriers[picks[:, j]] / carriers.mean()
        return cls(picks, DRAWS / drawn, bool(rare))


def _resemblance(rest: FloatArray, carriers: BoolArray) -> FloatArray | None:
    """The chance that a carrier's other columns are like each row's."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import scale

    if not rest.size:
        return None
    # Few carriers show a link only roughly, so a column is shrunk unless they clearly differ in it.
    rest = scale(rest)
    rest *= np.sqrt((rest[carriers].mean(axis=0) ** 2 - 1 / carriers.sum()).clip(0.01))
    chances = LogisticRegression().fit(rest, carriers).predict_proba(rest)[:, 1]
    return np.asarray(chances / chances.sum())
