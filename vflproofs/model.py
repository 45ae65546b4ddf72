"""The two-party logistic model, and the equations that its scores give away (Section III)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vflproofs.arrays import (
    EPS,
    BoolArray,
    FloatArray,
    IntArray,
    as_floats,
    as_given,
    as_records,
    precision,
    widened,
)
from vflproofs.errors import SaturatedError, name_rows
from vflproofs.geometry.cells import enclose
from vflproofs.geometry.projection import project
from vflproofs.geometry.system import SOLVED, System, blocks
from vflproofs.inexact import Inexact

Link = Literal["softmax", "sigmoid", "softmax_pm", "ovr"]
LOST = 1e-3  # a logit that its score gives less exactly than this yields no equation
BFLOAT16 = 2.0**-7  # its epsilon. numpy has no such type
_TWO_CLASSES = {"sigmoid": [[0.0], [1.0]], "softmax_pm": [[-1.0], [1.0]]}


class Group(NamedTuple):
    """Records that kept the same equations: A x = b[i] for record rows[i]."""

    rows: IntArray
    A: NDArray[np.floating]
    b: FloatArray


class Cell(NamedTuple):
    """What inexact scores give away: |A x - b[i]| ≤ error[i] for record rows[i]."""

    rows: IntArray
    A: FloatArray
    b: FloatArray
    error: FloatArray


def differences(k: int) -> FloatArray:
    """J, (k - 1, k): (J z)_m = z_{m+1} - z_m."""
    return np.diff(np.eye(k), axis=0)


def log_softmax(z: FloatArray) -> FloatArray:
    return np.asarray(z - np.logaddexp.reduce(z, axis=-1, keepdims=True))


def softmax(z: FloatArray) -> FloatArray:
    weights = np.exp(z - z.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def check_scores(c: NDArray[np.floating], one_vs_rest: bool = False) -> None:
    """Their sum is free: a common factor cancels in the log ratios."""
    c = np.atleast_2d(c)
    bad = (c < 0).any(axis=1) | ((c > 1).any(axis=1) if one_vs_rest else ~c.any(axis=1))
    if bad.any():
        what = "outside [0, 1]" if one_vs_rest else "negative or all zero"
        raise ValueError(
            f"The scores of {name_rows(np.flatnonzero(bad), len(c))} are {what}. "
            "Pass the model's probabilities, not its logits, and leave out rows that have none."
        )


class Model:
    """Logits z = W_act y + W x + bias. The passive party holds x, and the attacker holds y.

    link: "softmax" has a row of weights per class. "sigmoid" has one row s, for the logits (0, s),
    and "softmax_pm" one for (-s, s). "ovr" is a sigmoid per row, not normalized.
    """

    def __init__(
        self,
        W: ArrayLike,
        bias: ArrayLike | None = None,
        W_act: ArrayLike | None = None,
        *,
        link: Link = "softmax",
    ) -> None:
        if link not in get_args(Link):
            raise ValueError(
                f"link must be one of {', '.join(get_args(Link))}, not {link!r}. Normalized "
                "one-vs-rest scores give no linear equation: use the raw sigmoids, with link='ovr'."
            )
        self.link = link
        self.W = as_given(W, "W", "(k, d)", 2).copy()
        rows, self.d = self.W.shape
        self.bias = as_floats(np.zeros(rows) if bias is None else bias, "bias", "(k,)", 1).copy()
        W_act = np.zeros((rows, 0)) if W_act is None else W_act
        self.W_act = as_floats(W_act, "W_act", "(k, d_act)", 2).copy()
        if not (self.W.size and len(self.bias) == len(self.W_act) == rows):
            raise ValueError(
                "W, bias and W_act must have shapes (k, d), (k,) and (k, d_act) with d >= 1, but "
                f"have {self.W.shape}, {self.bias.shape} and {self.W_act.shape}."
            )
        if link != "ovr" and (rows == 1) != (link in _TWO_CLASSES):
            fitting = "sigmoid" if rows == 1 else "softmax"
            raise ValueError(
                f"W has {rows} row(s), which does not fit {link}. Use link={fitting!r}."
            )
        self._lift = np.array(_TWO_CLASSES.get(link, np.eye(rows)))  # rows of W -> classes
        self.k = len(self._lift)

    def __repr__(self) -> str:
        return f"Model({self.W!r}, {self.bias!r}, {self.W_act!r}, link={self.link!r})"

    @property
    def class_weights(self) -> FloatArray:
        """The passive weights with one row per class, (k, d), for any link."""
        return np.asarray(self._lift @ self.W)

    @property
    def A(self) -> NDArray[np.floating]:
        """J W, or W for one-vs-rest. It keeps W's dtype, since that decides the rank."""
        return (self._contrasts(np.ones(self.k, dtype=bool)) @ self.class_weights).astype(
            self.W.dtype
        )

    def split(self, passive: Sequence[int] | IntArray) -> "Model":
        """Keeps these columns of W passive. The others, in their order, come first in W_act."""
        columns = list(passive)
        if len(set(columns) & set(range(self.d))) != len(columns):
            raise ValueError(f"passive must be distinct columns in 0..{self.d - 1}, not {columns}.")
        W_act = np.hstack([np.delete(self.W, columns, axis=1), self.W_act])
        return Model(self.W[:, columns], self.bias, W_act, link=self.link)

    def logits(self, x: ArrayLike, active: ArrayLike | None = None) -> FloatArray:
        """One per class: (k,) or (n, k)."""
        x = widened(as_records(x, "x", self.d))
        known = self._active(active, x.shape[:-1]) @ self.W_act.T + self.bias
        return np.asarray((x @ self.W.T + known) @ self._lift.T)

    def scores(self, x: ArrayLike, active: ArrayLike | None = None) -> FloatArray:
        return self.scores_of(self.logits(x, active))

    def scores_of(self, z: FloatArray) -> FloatArray:
        return np.exp(-np.logaddexp(0, -z)) if self.link == "ovr" else softmax(z)

    def equations(
        self, scores: ArrayLike, active: ArrayLike | None = None
    ) -> tuple[NDArray[np.floating], FloatArray]:
        """(A, b) with A x = b. Raises SaturatedError if a record has lost an equation."""
        c, A = as_records(scores, "scores", self.k), self.A
        groups = self.equation_groups(scores, active)
        if lost := sorted(row for group in groups if len(group.A) < len(A) for row in group.rows):
            raise SaturatedError(
                f"The scores of {name_rows(lost, len(np.atleast_2d(c)))} are too near 0 or 1 to "
                f"give all {len(A)} equation(s). Use equation_groups() for those that are left.",
                lost,
            )
        b = groups[0].b if groups else np.empty((0, len(A)))
        return A, b[0] if c.ndim == 1 else b

    def equation_groups(self, scores: ArrayLike, active: ArrayLike | None = None) -> list[Group]:
        """The equations that survive saturation, for each set of records that kept the same ones.

        Where only the scores' rounding keeps a b from being feasible, b is moved back by that much.
        Each b carries its error, so that the solvers' radii and intervals hold the true record.
        """
        c, eps = _grain(scores, as_records(scores, "scores", self.k))
        check_scores(c, self.link == "ovr")
        y = np.atleast_2d(self._active(active, c.shape[:-1]))
        z, error = self._read(np.atleast_2d(c), eps)
        usable = error < (LOST if eps < LOST else 16 * eps)
        # The logits were summed in the scores' precision too, or in that of the weights.
        known, size = self._known(y)
        error, z = error + 4 * max(eps, precision(self.W)) * (size + np.abs(z)), z - known
        groups = []
        patterns, index = np.unique(usable, axis=0, return_inverse=True)
        for number, kept in enumerate(patterns):
            rows, J = np.flatnonzero(index.ravel() == number), self._contrasts(kept)
            A = (J @ self.class_weights).astype(self.W.dtype)
            b = _feasible(A, z[rows] @ J.T, error[rows] @ np.abs(J.T))
            groups.append(Group(rows, A, b))
        return groups

    def cells(
        self, scores: ArrayLike, active: ArrayLike | None = None, *, decimals: int | None = None
    ) -> list[Cell]:
        """Bounds on A x from scores that may be saturated, or rounded to `decimals`.

        Each class is set against one other, so for three or more the bounds are not the tightest.
        """
        if decimals is not None and decimals not in range(16):
            raise ValueError(f"decimals must be a whole number from 0 to 15, not {decimals!r}.")
        (c, eps), ovr = _grain(scores, as_records(scores, "scores", self.k)), self.link == "ovr"
        check_scores(c, ovr or decimals is not None)
        y = np.atleast_2d(self._active(active, c.shape[:-1]))
        low, high = _logit_range(np.atleast_2d(c), eps, decimals, ovr)
        return self.cells_between(low, high, y, max(eps, precision(self.W)))

    def cells_between(
        self, low: FloatArray, high: FloatArray, y: FloatArray, eps: float = EPS
    ) -> list[Cell]:
        """For logits, (n, k), that lie between these; for softmax, after some common shift."""
        (known, size), ovr, width = self._known(y), self.link == "ovr", high - low
        # A loose logit must not spoil the bounds of the others, so the tightest is their base.
        bases = np.where(width.max(axis=1) < 1e-9, 0, width.argmin(axis=1)) * (not ovr)
        low = low - known - 4 * eps * (size + np.abs(low))
        high, cells = high - known + 4 * eps * (size + np.abs(high)), []
        for base in np.unique(bases):
            rows, A = np.flatnonzero(bases == base), self.class_weights
            lo, hi = low[rows], high[rows]
            if not ovr:
                others = np.arange(self.k) != base
                A = A[others] - A[base]
                lo, hi = lo[:, others] - hi[:, [base]], hi[:, others] - lo[:, [base]]
            cells.append(Cell(rows, A, *enclose(A, lo, hi)))
        return cells

    def _known(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The attacker's part of the logits, and the size of all the terms that they sum."""
        size = np.abs(y) @ np.abs(self.W_act.T) + np.abs(self.bias) + np.abs(self.W).sum(axis=1)
        return (y @ self.W_act.T + self.bias) @ self._lift.T, size @ np.abs(self._lift.T)

    def _active(self, active: ArrayLike | None, shape: tuple[int, ...]) -> FloatArray:
        expected = (*shape, self.W_act.shape[1])
        y = as_floats(np.zeros((*shape, 0)) if active is None else active, "active", str(expected))
        if y.shape != expected:
            got = "is missing" if active is None else f"has shape {y.shape}"
            raise ValueError(f"active, the attacker's features, needs shape {expected} but {got}.")
        return y

    def _contrasts(self, kept: BoolArray) -> FloatArray:
        """Takes the logits of the kept classes to the left sides of their equations."""
        picks = np.eye(self.k)[kept]
        return picks if self.link == "ovr" else np.diff(picks, axis=0)

    def _read(self, c: NDArray[np.floating], eps: float) -> tuple[FloatArray, FloatArray]:
        """The logits behind the scores (up to a shift, for softmax), and the error of each."""
        tiny = float(np.finfo(c.dtype).tiny)
        p = np.maximum(c.astype(np.float64), tiny)
        z, error = np.log(p), np.where(c < tiny, 1.0, eps)  # a subnormal score has few digits
        if self.link == "ovr":
            q = np.maximum(1 - p, eps / 2)
            return z - np.log(q), error + eps / q
        if self.k == 2:
            # A score computed as 1 - p is a multiple of eps/2, and only good to that however small
            # it is. It may have been computed in float64 and then cast.
            for step in (EPS, eps):
                error = np.where(p % (step / 2) == 0, np.maximum(error, step / p.clip(step)), error)
        return z, error


@np.errstate(over="ignore")
def _grain(scores: ArrayLike, c: NDArray[np.floating]) -> tuple[NDArray[np.floating], float]:
    """The scores in the type that they were computed in, and its epsilon.

    A list or a wider copy still shows it in its last bits, unless they are all as simple as ¾.
    """
    digits = np.frexp(widened(c))[0]

    def within(bits: int) -> bool:
        return not (np.ldexp(digits, bits) % 1).any()

    if "bfloat" in str(getattr(scores, "dtype", "")):
        return c, BFLOAT16
    if within(4) or not within(24):
        return c, precision(c)
    if c.dtype != np.float16 and within(8):
        return c.astype(np.float32), BFLOAT16
    c = next(each for t in ("f2", "f4", "f8") if ((each := c.astype(t)) == c).all())
    return c, precision(c)


@np.errstate(divide="ignore")  # a score of 0 bounds its logit on one side only
def _logit_range(
    c: NDArray[np.floating], eps: float, decimals: int | None, ovr: bool
) -> tuple[FloatArray, FloatArray]:
    p, k = c.astype(np.float64), c.shape[1]
    margin = 4 * eps * p + float(np.finfo(c.dtype).tiny)
    for step in (EPS, eps) if k == 2 and not ovr else ():  # it may have been computed as 1 - p
        margin += step * (p % (step / 2) == 0)
    margin += 0 if decimals is None else 0.5 * 10.0**-decimals
    low, high = (p - margin).clip(0), p + margin
    if ovr:
        return np.log(low) - np.log1p(-low), np.log(high) - np.log1p(-high.clip(max=1))
    if decimals is not None:  # before rounding they summed to 1
        least, most = (1 - each.sum(axis=1, keepdims=True) + each for each in (high, low))
        if (off := np.flatnonzero((least - high > 4 * k * eps) | (low - most > 4 * k * eps))).size:
            raise ValueError(
                f"The scores of {name_rows(np.unique(off // k), len(p))} are further from a sum "
                f"of 1 than rounding to {decimals} decimals explains. Check decimals and the link."
            )
        low, high = np.maximum(low, least - 4 * k * eps), np.minimum(high, most + 4 * k * eps)
    return np.log(low), np.log(high)


def _feasible(A: NDArray[np.floating], b: FloatArray, error: FloatArray) -> FloatArray:
    system, visible, near = System(A, b, error), System.of(A).slack / 2, b.copy()
    for block in blocks(len(b), max(system.d, len(A) ** 2)):
        part = system.take(block)
        found = project(part, 0.5)
        nearest = found.c * system.s @ system.U.T
        moved = (found.status == SOLVED) & (np.abs(nearest - part.b) > visible).any(axis=1)
        near[block][moved] = nearest[moved] * system.scale
    return Inexact(near, error + np.abs(near - b))
