"""Runs the attackers on one leak, and measures what they learn of each column."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import EPS, BoolArray, FloatArray, IntArray
from vflproofs.attacks.learning import Line
from vflproofs.experiments import attackers
from vflproofs.experiments.assessment import simulating, solving
from vflproofs.experiments.assessment.chaining import Chained
from vflproofs.experiments.assessment.drawing import Draws
from vflproofs.experiments.assessment.features import encode, spans
from vflproofs.experiments.assessment.inverting import Inverted
from vflproofs.experiments.assessment.knowledge import FEWEST, Knowledge, Taught
from vflproofs.experiments.assessment.querying import Answers
from vflproofs.experiments.assessment.sampling import Sample
from vflproofs.experiments.assessment.solving import Solved, by_column
from vflproofs.experiments.assessment.subject import Subject
from vflproofs.experiments.leaks import Leak

# Of a column's range: an interval this narrow gives the value away, from 64-bit or 32-bit scores.
PINNED, PINNED_32 = 1e-6, 1e-3
NO_SCORES = "no_scores"
Release = Callable[[IntArray, int], Leak]  # of these records, with this seed for any noise


class Exposure(NamedTuple):
    """Each array has a row per record, and a column per column."""

    estimates: dict[str, FloatArray]
    errors: dict[str, FloatArray]  # squared
    spread: FloatArray  # the squared error of the mean
    right: BoolArray  # the best guess of a discrete column
    blind_right: BoolArray
    pinned: BoolArray
    widths: FloatArray
    weights: FloatArray

    def mean(self, values: Any) -> Any:
        """Over the records that the sample stands for. Clipped, so that "all" is exactly 1."""
        return np.average(values, 0, self.weights).clip(values.min(axis=0), values.max(axis=0))

    def strongest(self) -> list[str]:
        """For each column. On a tie it is the attacker who needs to know least."""
        means = np.array([self.mean(each) for each in self.errors.values()])
        least = means <= means.min(axis=0) + 1e-14
        return [list(self.errors)[i] for i in least.argmax(axis=0)]

    def best(self) -> FloatArray:
        return np.column_stack([self.errors[a][:, j] for j, a in enumerate(self.strongest())])


class Trial:
    """A sample of the records, and the guesses that need no release.

    `known` is about the passive columns, and `solvable` about the terms of a linear model.
    """

    def __init__(
        self,
        subject: Subject,
        known: Knowledge,
        solvable: Knowledge,
        sample: Sample,
        seed: int,
        answers: Answers | Draws | None = None,
        inverted: Inverted | None = None,  # from the scores as they are
        networks: Sequence[simulating.Network] = (),  # one for each fold
        chained: Chained | None = None,
    ) -> None:
        self.subject, self.known, self.solvable = subject, known, solvable
        self.sample, self.seed, self.answers, self.inverted = sample, seed, answers, inverted
        self.networks = networks
        self.chained = chained if chained and len(chained.x) >= len(sample.rows) else None
        self.x, self.at = encode(known.features, sample.rows), spans(known.features)
        self.parts = list(known.parts(sample.rows))
        self.term_parts = self.parts if solvable is known else list(solvable.parts(sample.rows))
        self.blind, mean, commonest, likeliest, modal = np.empty((5, *self.x.shape))
        for mask, fold, theirs, blind in self.parts:
            self.blind[mask], mean[mask] = blind, fold.rows.mean(axis=0)
            commonest[mask] = fold.taught.commonest
            likeliest[mask], modal[mask] = fold.taught.likeliest(theirs), fold.taught.modal(blind)
        self.spread, guesses = self._errors(mean), [self.blind, commonest, likeliest, modal]
        if self.chained:  # or what its links tell by themselves would be blamed on the scores
            linked = self.chained.x[: len(self.x)].mean(axis=1, dtype=float)
            better = sample.weights @ (self._errors(linked) - self._errors(self.blind)) < 0
            widths = [each.column.width for each in known.features]
            self.blind = np.where(better.repeat(widths), linked, self.blind)
            guesses.append(linked)
        self.blind_right = self._right(guesses)

    def expose(self, release: Release, thorough: bool) -> Exposure:
        leak = release(self.sample.rows, self.seed)
        found, pinned, widths = self._solve(leak, thorough)
        if self.chained and not pinned.all():
            found["chained"] = self.chained.mean(leak, self.blind)
        guesses = list(found.values())
        if len(self.known.first) >= FEWEST and (thorough or not pinned.all()):
            taught = release(self.known.rows, self.seed + 1)
            learned, likeliest = self._learn(leak, taught, thorough)
            found |= learned
            guesses += [*learned.values(), *likeliest]
        if self.inverted:
            x, sure = self.inverted
            otherwise = found.get("queries", found.get("learned", self.blind))
            entries = [each.column.width for each in self.known.features]
            found["queries"] = np.where(sure.repeat(entries, axis=1), x, otherwise)
            # Its mean of several solutions ignores how likely each is, so it may lose.
            found["newton"] = np.where(np.isnan(x), otherwise, x)
            right = solving.names(x, self.x, self.known.features, self._near)
            guesses += [found["queries"], found["newton"]]
            pinned = pinned | solving.confirmed(sure, right)
        found[NO_SCORES] = self.blind
        errors = {name: self._errors(each) for name, each in found.items()}
        right = self._right(guesses, self.blind_right)
        weights = self.sample.weights
        return Exposure(
            found, errors, self.spread, right, self.blind_right, pinned, widths, weights
        )

    def _solve(self, leak: Leak, thorough: bool) -> Solved:
        form, shape = self.subject.form, (len(self.x), len(self.at))
        if self.answers:
            return self.answers.solve(leak, self.parts, self.blind)
        if form.opaque:
            return Solved({}, np.zeros(shape, dtype=bool), np.ones(shape))
        x = encode(self.subject.terms, self.sample.rows)
        solved = solving.solve(leak, x, self.solvable, self.term_parts, thorough, self._near)
        return self._unbent(solved) if form.bends else solved

    @property
    def _near(self) -> float:
        return PINNED_32 if self.subject.form.eps > 1e6 * EPS else PINNED

    def _unbent(self, solved: Solved) -> Solved:
        """From the terms back to the columns."""
        subject, (found, pinned, widths) = self.subject, solved
        columns: dict[str, list[FloatArray]] = {name: [] for name in found}
        each = zip(subject.passive.items(), subject.terms, spans(subject.terms), strict=True)
        for j, ((place, feature), term, span) in enumerate(each):
            bend = subject.form.bends.get(place)
            back = bend.way_back(feature, term) if bend else np.positive
            for name, estimate in found.items():
                columns[name].append(back(estimate[:, span]))
            if bend:
                pinned[:, j] &= bend.tells(feature, feature.column.values[self.sample.rows])
                widths[:, j] = ~pinned[:, j] | (widths[:, j] > PINNED)
        return Solved({name: np.hstack(each) for name, each in columns.items()}, pinned, widths)

    def _learn(
        self, leak: Leak, taught: Leak, thorough: bool
    ) -> tuple[dict[str, FloatArray], FloatArray]:
        """The learners' estimates, and two guesses of the likeliest values."""
        subject, A = self.subject, self.subject.model.A.astype(float)
        shares, known_shares = (attackers.shares(each, A) for each in (leak, taught))
        noise = float(np.std(known_shares - subject.shares(self.known.rows)))
        names = ["learned", "line", "simulated"] if self.networks else ["learned", "line"]
        found = {name: np.empty_like(self.x) for name in names}
        likeliest = np.empty((2, *self.x.shape))
        for mask, fold, theirs, blind in self.parts:
            old, new = known_shares[fold.place], shares[mask]
            old = np.hstack([old, fold.remainder(old, fold.theirs), fold.own_guess])
            new = np.hstack([new, fold.remainder(new, theirs), blind[:, fold.helps]])
            found["line"][mask] = Line(fold.rows, old)(new)  # which idle columns do not distract
            old = np.hstack([old, fold.theirs])
            new = np.hstack([new, theirs])
            learned = Taught.of(self.known.features, fold.rows, old, thorough)
            found["learned"][mask] = estimate = learned(new)
            likeliest[:, mask] = learned.likeliest(new), learned.modal(estimate)
            if self.networks:
                network = self.networks[fold is not self.known.folds[0]]
                given = simulating.context(subject, blind[:, fold.helps], theirs)
                found["simulated"][mask] = network(shares[mask], noise, given)
        return found, likeliest

    def _errors(self, estimate: FloatArray) -> FloatArray:
        return by_column(np.square(estimate - self.x), self.at)

    def _right(self, guesses: list[FloatArray], otherwise: BoolArray | None = None) -> BoolArray:
        """For each discrete column, the records that the best of the guesses has right."""
        right = np.zeros((len(self.x), len(self.at)), dtype=bool)
        for j, (feature, span) in enumerate(zip(self.known.features, self.at, strict=True)):
            if feature.discrete:
                truth = feature.nearest(self.x[:, span])
                hits = [feature.nearest(each[:, span]) == truth for each in guesses]
                hits += [] if otherwise is None else [otherwise[:, j]]
                right[:, j] = max(hits, key=self.sample.weights.dot)
        return right


def describe(trial: Trial, j: int, seen: Exposure) -> dict[str, Any]:
    """Column j's entry in results.json."""
    feature, span, strongest = trial.known.features[j], trial.at[j], seen.strongest()[j]
    mse = {name: float(seen.mean(each[:, j])) for name, each in seen.errors.items()}
    x, kinds, values = trial.x[:, span], feature.column.kinds, feature.values()
    half = float(seen.mean(np.square(x - 0.5)).mean())
    entry: dict[str, Any] = {
        "kind": "text" if kinds else "continuous" if values is None else "discrete",
        "values": None if values is None else len(values),
        "strongest_attack": strongest,
        "strongest_mse": mse[strongest],
        "no_scores_mse": mse.pop(NO_SCORES),
        "mean_mse": float(seen.mean(seen.spread[:, j])),
        "exact_share": float(seen.mean(seen.pinned[:, j])),
        "rcc2_mse": mse.get("rcc2", half),  # with no equations, RCC2 is Half
        "half_mse": half,
        "median_width": float(
            np.quantile(seen.widths[:, j], 0.5, weights=seen.weights, method="inverted_cdf")
        ),
        "mse": mse,
    }
    if feature.discrete:
        entry["right_share"] = float(seen.mean(seen.right[:, j]))
        entry["no_scores_right_share"] = float(seen.mean(seen.blind_right[:, j]))
    if values is None:
        return entry
    truth, guess = feature.nearest(x), seen.estimates[strongest][:, span]
    groups = guess.argmax(axis=1)
    if not kinds:
        bins = min(16, 1 + len(x) // (20 * len(np.unique(truth))))
        groups = np.quantile(guess, np.arange(1, bins) / bins).searchsorted(guess[:, 0])
    entry["entropy"] = entropy(truth, np.zeros_like(truth), seen.weights)
    unpinned = entropy(truth, groups, np.where(seen.pinned[:, j], 0, seen.weights))
    return entry | {"conditional_entropy": unpinned * (1 - entry["exact_share"])}


def entropy(values: IntArray, groups: IntArray, weights: FloatArray) -> float:
    """H(value | group) in bits, from the counts."""

    def plain(labels: IntArray) -> float:
        counts = np.bincount(np.unique(labels, return_inverse=True)[1], weights)
        p = counts[counts > 0] / counts.sum()
        return float(-p @ np.log2(p))

    return max(0.0, plain(values * (groups.max(initial=0) + 1) + groups) - plain(groups))
