"""Models with several outputs, on which a thousand known rows teach too little."""

from itertools import product
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal

from vflproofs import assess
from vflproofs.data.columns import Column
from vflproofs.experiments.assessment import job, simulating
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.knowledge import Knowledge

FLAGS, NAMES = [f"f{i}" for i in range(6)], [f"x{i}" for i in range(7)]


def bayes(outputs, on_flags, on_normals):
    """Each fair flag's chance, by listing them all."""
    every = np.array(list(product([0, 1], repeat=len(FLAGS))))
    law = multivariate_normal(cov=on_normals.T @ on_normals)
    return softmax([law.logpdf(outputs - each @ on_flags) for each in every], axis=0).T @ every


@pytest.mark.parametrize("linear", [True, False])
def test_the_network_nearly_meets_the_best_attacker(rng, monkeypatch, linear):
    flags, normals = rng.integers(2, size=(11_000, 6)), rng.normal(size=(11_000, 7))
    table = pd.DataFrame(np.hstack([flags, normals]), columns=FLAGS + NAMES)
    W = rng.normal(size=(13, 5)) * np.repeat([2, 0.5], [6, 7])[:, None]
    W[-1] = 0

    def model(t):  # the bend can be undone, so Bayes's rule is the same
        z = t.to_numpy() @ W
        return z if linear else z + np.tanh(np.roll(z, 1, axis=1)) / 2

    monkeypatch.setattr(job, "_findings", spy := Mock(wraps=job._findings))
    found = assess(table, model=model, passive=FLAGS + NAMES)
    assert found.document["linear"] == linear
    rows, weights = spy.call_args.args[0].sample
    best = bayes(table.to_numpy()[rows] @ W, W[:6], W[6:])
    least = np.average(np.square(best - flags[rows]), 0, weights).mean()
    ours = np.mean([found[name]["mse"]["simulated"] for name in FLAGS])
    assert ours / 0.25 == pytest.approx(least / 0.25, abs=0.05)
    assert found["x6"]["mse"]["simulated"] == pytest.approx(found["x6"]["no_scores_mse"], rel=0.02)


def test_made_up_rows_are_new_and_keep_the_links_between_columns(rng):
    own, x, y, z = rng.normal(size=(4, 5000))
    columns = [own, own + x / 2, y, y + z / 2]
    theirs, *ours = (Feature.of(Column("", each)) for each in columns)
    known = Knowledge.of(ours, [theirs], np.arange(5000), 1000)
    _, fold, _, blind = next(known.parts(np.arange(1000, 5000)))
    donors = simulating._made_up(ours, fold, blind)
    made = [own[1000:], *(each[rows] for each, rows in zip(columns[1:], donors, strict=True))]
    assert np.corrcoef(made) == pytest.approx(np.corrcoef(columns), abs=0.12)
    assert (donors[1] == donors[2]).mean() < 0.1
