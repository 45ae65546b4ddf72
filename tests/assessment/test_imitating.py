"""Scores alone, in which many curved columns of the attacker's drown the passive ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtri
from sklearn.ensemble import GradientBoostingRegressor

from vflproofs import assess
from vflproofs.experiments.assessment.imitating import Baseline
from vflproofs.report import assess_text

PARTS = {
    "bins": lambda own: np.sin(3 * np.digitize(own, [-0.9, -0.2, 0.3, 1.1]) + 1).sum(axis=1),
    "curves": lambda own: np.sin(2 * own).sum(axis=1),
    "products": lambda own: (own[:, ::2] * own[:, 1::2]).sum(axis=1) / 2,
    "steps of two": lambda own: 3.0 * ((own[:, :3] > 0.5) & (own[:, 3:6] < 0)).sum(axis=1),
    "network": lambda own: 3 * np.abs(own.sum(axis=1)) / 4,
}


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_what_remains_of_a_share_is_the_passive_part(rng, part):
    own, x = rng.normal(size=(4000, 10)), rng.random((4000, 1))
    shares = part(own)[:, None] + x
    baseline = Baseline.of(own[:2000], x[:2000], shares[:2000])
    for found, rows in (baseline.own, slice(2000)), (baseline(own[2000:]), slice(2000, None)):
        assert np.var(shares[rows] - found - x[rows]) < 0.02 * np.var(part(own))


@pytest.mark.parametrize("outputs", [2, 11])
@pytest.mark.filterwarnings("error")
def test_several_outputs_and_columns_that_hardly_vary(rng, outputs):
    own = np.column_stack([rng.normal(size=400), np.zeros(400), np.arange(400) == 7])
    x, sizes = rng.random((400, 2)), np.geomspace(1, 1e6, outputs)
    added = np.sin(2 * own[:, :1]) * sizes
    baseline = Baseline.of(own, x, added + x[:, :1] * sizes)
    assert (np.var(baseline(own) - added, axis=0) < 0.02 * added.var(axis=0)).all()


def right_by_stumps(own, flag, scores, known=2500):
    """An outside attacker with as many rows. They leave the bins' edges in doubt, so it errs."""
    stumps = GradientBoostingRegressor(max_depth=1, n_estimators=1000, learning_rate=0.9)
    z = logit(scores.clip(0.001, 0.999))
    stumps.fit(np.c_[own, flag][:known], z[:known])
    off, on = (np.abs(z - stumps.predict(np.c_[own, 0 * flag + each])) for each in (0, 1))
    return np.mean(((on < off) == flag)[known:])


def test_a_scorecard_gives_its_flag_away_by_its_scores_alone(rng):
    own = rng.normal(size=(6000, 16))
    table = pd.DataFrame(own).add_prefix("own")
    table["flag"], table["idle"] = rng.random(6000) < 0.2, rng.normal(size=6000)
    # It follows the attacker's part of the score, which the scores must not be blamed for.
    table["echo"] = PARTS["bins"](own) + rng.normal(0, 4, 6000)
    scores = expit(PARTS["bins"](own) / 2 + 0.5 * table.flag).round(3)
    found = assess(table, scores=scores, passive=["flag", "idle", "echo"])
    columns, orders = (own, table.flag.values, scores.values), map(rng.permutation, [6000] * 3)
    outside = np.mean([right_by_stumps(*(each[order] for each in columns)) for order in orders])
    # The choice of known rows moves either share by about 0.01.
    assert found["flag"]["right_share"] > outside - 0.02 > 0.9
    assert found.document["now"]["by_scores"] == [True, False, False]
    assert "table's order" not in str(found.document["notes"])


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_options_foresee_a_flag_that_a_poor_imitation_cannot_attack(rng, shuffled):
    """No kind imitates the attacker's part. With the model, two places tell the flag."""
    table = pd.DataFrame(rng.normal(size=(4000, 2)), columns=["own", "idle"])
    table["flag"], table["coin"] = rng.random((2, 4000)) < 0.3
    scores = expit(0.5 * ndtri(1e4 * table.own % 1) + 0.15 * table.flag).round(2).to_numpy()
    scores = rng.permutation(scores) if shuffled else scores
    run = assess(table, scores=scores, passive=["flag", "coin", "idle"]).document
    assert not any(run["now"]["by_scores"])
    assert ("table's order" in str(run["notes"])) == shuffled
    foreseen = run["now"].get("foreseen", {})
    assert foreseen == ({} if shuffled else {"flag": pytest.approx(1, abs=0.1)})
    private = run["options"][run["advice"]["private"]]
    assert (private["score_change"] > 0.01) != shuffled


@pytest.mark.parametrize("places", [1, 6])
def test_no_options_short_of_a_limit_reassure_from_scores_alone(rng, places):
    table = pd.DataFrame(rng.normal(size=(400, 7)), columns=["own", *"abcdef"])
    scores = expit(np.sin(1e4 * table.own) + 0.6 * table.a).round(places)
    run = assess(table, scores=scores, passive=list("abcdef")).document
    steps = dict(assess_text.advice(run))
    assert "To thwart a longer search:" not in steps
    unknown = [text for text in steps.values() if "Unknown" in text]
    assert unknown
    assert all(" as exposed" in text for text in (assess_text.headline(run), *unknown))
    assert "exposed" not in steps["To limit every attacker:"]
    assert assess_text.UNTESTED not in assess_text.summary(run | {"models": ["model"]})
