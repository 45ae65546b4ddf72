"""What the attacker's postcode or other code tells: the mean of the known rows that share it.

Neither a line nor trees can learn that from a few rows a code. They do learn a straight trend in
the code, so that is taken out first, or every amount with repeated values would count as a code.
"""

from typing import NamedTuple

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.experiments.assessment.features import FEW

FOLDS = 10
PRIORS = np.array([0.3, 1, 3, 10, 30])  # rows' worth of the overall mean, added to each group
LUCK = 0.02  # of a column's variance


class Groups(NamedTuple):
    codes: FloatArray  # sorted
    means: FloatArray  # for each, and last for a new one; of the columns that it tells of
    own: FloatArray  # for the known rows, each made without that row

    @classmethod
    def of(cls, values: FloatArray, x: FloatArray) -> "Groups | None":
        codes, group = np.unique(values, return_inverse=True)
        if not FEW < len(codes) < 0.9 * len(x):
            return None
        trend = np.vander((values - codes[0]) / np.ptp(codes), 2)
        centered, fold = x - trend @ np.linalg.lstsq(trend, x, None)[0], np.arange(len(x)) % FOLDS
        own = np.empty((len(PRIORS), *x.shape))
        for left_out in (fold == i for i in range(FOLDS)):
            own[:, left_out] = _means(group, centered, ~left_out)[:, group[left_out]]
        errors = np.square(own - centered).mean(axis=1)
        told = np.flatnonzero(errors.min(axis=0) < centered.var(axis=0) - LUCK * x.var(axis=0))
        best, means = errors.argmin(axis=0)[told], _means(group, centered, fold >= 0)
        return cls(codes, means[best, :, told].T, own[best, :, told].T) if told.size else None

    def __call__(self, values: FloatArray) -> FloatArray:
        known = np.isin(values, self.codes)
        return self.means[np.where(known, self.codes.searchsorted(values), -1)]


def _means(group: IntArray, centered: FloatArray, rows: BoolArray) -> FloatArray:
    """(priors, groups and an empty one, columns), from these rows."""
    sums = np.zeros((group.max() + 2, centered.shape[1]))
    np.add.at(sums, group[rows], centered[rows])
    counts = np.bincount(group[rows], minlength=len(sums))
    return np.asarray(sums / (counts + PRIORS[:, None])[..., None])
