"""A model's real outputs, and the ways to read them as logits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vflproofs.arrays import EPS, FloatArray
from vflproofs.errors import InputError
from vflproofs.model import Link

TINY = 1e-300
VAGUE = 0.5  # a logit that its score gives less exactly than this checks nothing


class Reading(NamedTuple):
    """`link` is that of the Model. With `raw`, its logits are released as they are."""

    words: str
    link: Link
    invert: Callable[[FloatArray], FloatArray]
    raw: bool = False

    def rows(self, values: FloatArray) -> FloatArray:
        """The columns that have a row of weights each."""
        return values[:, -1:] if self.link == "sigmoid" else values

    def logits(self, outputs: "Outputs") -> tuple[FloatArray, FloatArray]:
        """And how far each may be off. For a softmax, the first class has the logit 0."""
        p = self.rows(outputs.values)
        if self.raw and outputs.two_classes:
            p = p[:, 1:]
        size = 1 if self.link == "sigmoid" else np.abs(p)  # it may have been computed as 1 - p
        margin = outputs.rounding + 4 * outputs.eps * size + TINY
        z, error = self.invert(p), (self.invert(p + margin) - self.invert(p - margin)) / 2
        if self.invert is not np.positive:
            error[(p <= margin) | ((p >= 1 - margin) & (self.invert in (_logit, _probit)))] = 1e3
        if self.link == "softmax":
            return z - z[:, :1], error + error[:, :1]
        return z, error

    def bounded(self, scores: FloatArray, floor: float) -> FloatArray:
        """The logits, with no score nearer to 0 or 1 than `floor`."""
        return self.logits(Outputs(scores if self.raw else scores.clip(floor, 1 - floor)))[0]


def _log(p: FloatArray) -> FloatArray:
    return np.asarray(np.log(p.clip(TINY)))


def _logit(p: FloatArray) -> FloatArray:
    return _log(p) - _log((1 - p).clip(EPS / 4))


def _probit(p: FloatArray) -> FloatArray:
    from scipy.special import ndtri

    return np.asarray(ndtri(p.clip(TINY, 1 - EPS)))


SIGMOID = Reading("a sigmoid", "sigmoid", _logit)
SOFTMAX = Reading("a softmax", "softmax", _log)
OVR = Reading("one-vs-rest sigmoids", "ovr", _logit)
IDENTITY = Reading("outputs that are sent as they are", "ovr", np.positive, raw=True)
PROBIT = Reading("a probit", "ovr", _probit, raw=True)
EXPONENTIAL = Reading("an exponential", "ovr", _log, raw=True)


def reading_of(link: str | None, rows: int) -> Reading:
    """For so many rows of weights."""
    if link == "identity":
        return IDENTITY
    return SIGMOID if rows == 1 else OVR if link == "ovr" else SOFTMAX


class Outputs(NamedTuple):
    values: FloatArray  # a row for each record
    eps: float = EPS
    decimals: int | None = None  # to which they were rounded

    @property
    def rounding(self) -> float:
        return 0.0 if self.decimals is None else 0.5 * 10.0**-self.decimals

    @property
    def chances(self) -> bool:
        return bool(self.values.min() >= 0 and self.values.max() <= 1)

    @property
    def sum_to_one(self) -> bool:
        k, slack = self.values.shape[1], max(self.rounding, 1e-6, self.eps)
        return k > 1 and self.chances and np.abs(self.values.sum(axis=1) - 1).max() <= k * slack

    @property
    def two_classes(self) -> bool:
        first = self.values[:1000]  # enough to tell, and this is asked often
        return first.shape[1] == 2 and self._replace(values=first).sum_to_one

    def rounded(self) -> "Outputs":
        """With the decimals that they show."""
        parts = self.values[:1000], self.values  # the first rules most of them out quickly
        fits = (d for d in range(13) if all((each.round(d) == each).all() for each in parts))
        return self._replace(decimals=next(fits, None))

    def readings(self, link: str | None) -> list[Reading]:
        """The first is what they look like. `link` is what the user says."""
        if not self.chances or link == "identity":
            return [IDENTITY, EXPONENTIAL] if self.values.min() > 0 else [IDENTITY]
        if self.values.shape[1] == 1 or self.two_classes:
            return [SIGMOID, IDENTITY, PROBIT, EXPONENTIAL]
        own = SOFTMAX if self.sum_to_one else OVR
        if link and link != own.link:
            raise InputError(f"The scores are those of {own.words}, not {link}. Drop --link.")
        return [own, IDENTITY]


def agree(z: FloatArray, error: FloatArray, expected: FloatArray, allowed: float) -> bool:
    """On every row. So that the check can fail, a good part of the rows must tell something."""
    telling = (error < VAGUE * max(1, np.abs(z).max() / 40)).all(axis=1).mean() >= 0.1
    return bool(telling and (np.abs(z - expected) <= error + allowed).all())
