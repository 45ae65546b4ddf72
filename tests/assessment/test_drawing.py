"""Models with too many inputs to list, on which the best possible attack is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm

from vflproofs import assess
from vflproofs.data.columns import Column
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.pooling import Pool

PASSIVE = ["x", "y", "z"]


@pytest.fixture
def table(rng):
    return pd.DataFrame(rng.normal(size=(3000, 9)), columns=[*PASSIVE, *"abcdef"])


def rest(t):
    """The other party's part, which no learner finds from the known rows."""
    return np.sin(40 * t.a * t.b) + np.cos(30 * t.c * t.d)


def gain(found, name):
    return 1 - found[name]["strongest_mse"] / found[name]["no_scores_mse"]


def turned(t):
    """Linear in x and y, with weights of length 1: so half of each one's variance, on average."""
    return expit(t.x * np.cos(50 * t.e) + t.y * np.sin(50 * t.e) + rest(t))


def test_the_options_meet_the_best_attacker(table):
    found = assess(table, model=turned, passive=PASSIVE)
    assert [gain(found, each) for each in PASSIVE] == pytest.approx([0.5, 0.5, 0], abs=0.06)
    assert [found[each]["verdict"] for each in PASSIVE] == ["exposed", "exposed", "unknown"]
    options = found.document["options"]
    for option in (each for each in options if each["defense"] == "gaussian"):
        best = 0.5 / (1 + option["setting"] ** 2)
        assert option["removed"] == pytest.approx([best, best, 0], abs=0.06)
    assert max(options[found.document["advice"]["private"]]["removed"]) <= 0.075
    assert found.document["unsearched"] == []
    assert "saw only scores" not in " ".join(str(found).split())


def test_scores_alone_miss_that_and_say_so(table):
    found = assess(table, scores=turned(table), passive=PASSIVE)
    assert gain(found, "x") < 0.1
    assert "saw only scores" in " ".join(str(found).split())
    assert "knows the model" not in " ".join(str(found).split())


def test_the_attackers_own_columns_move_the_candidates(table):
    table = table.assign(x=table.x + 9 * table.f, y=table.y - 9 * table.a)
    found = assess(table, model=turned, passive=PASSIVE)
    assert [gain(found, each) for each in "xy"] == pytest.approx([0.5, 0.5], abs=0.07)


def test_a_step_function_is_matched_exactly(table):
    def steps(t):  # 4³ cells, in no order
        cell = sum(4**i * np.digitize(t[each], [-0.7, 0, 0.7]) for i, each in enumerate(PASSIVE))
        return expit(np.sin(cell * (99 + t.a)))

    found = assess(table, model=steps, passive=PASSIVE)
    assert min(gain(found, each) for each in PASSIVE) > 0.8  # a quartile explains 86%
    assert found.document["now"]["exact_share"] == 0


def test_a_small_table_with_a_category(table, rng):
    table = table[:300].assign(job=rng.choice(["cook", "nurse", "pilot"], 300))

    def model(t):
        job = t.job.map({"cook": -3, "nurse": 0, "pilot": 3})
        return expit(job * np.sign(np.sin(99 * t.e)) + t.x * t.y * t.z / 9 + rest(t))

    assert assess(table, model=model, passive=[*PASSIVE, "job"])["job"]["right_share"] > 0.95


@pytest.mark.parametrize(("bins", "warned"), [(0, True), (9, True), (1e12, False)])
def test_a_continuous_column_counts_with_the_bins_that_the_model_sees(table, rng, bins, warned):
    table = table.assign(x=rng.integers(200, size=3000), y=rng.integers(200, size=3000))

    def model(t):
        return expit(np.sin(t.x * t.a + 1.7 * t.y * t.b + np.floor(t.z * bins) * t.c))

    assert ("treat all" in str(assess(table, model=model, passive=PASSIVE))) == warned


def best_gain_on_a_flag(p, shift):
    """Of Bayes's rule, which sees `shift` times the flag plus a standard normal."""
    y = np.linspace(-10, 15, 5001)
    with_flag, without = p * norm.pdf(y - shift), (1 - p) * norm.pdf(y)
    return 1 - np.trapezoid(with_flag * without / (with_flag + without), y) / (p * (1 - p))


@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("related", [0, 1])
def test_a_rare_flag_nearly_meets_the_best_attacker(rng, linear, related):
    table = pd.DataFrame(rng.normal(size=(20_000, 9)), columns=[*PASSIVE, *"abcdef"])
    table["flag"] = (rng.random(len(table)) < 0.014).astype(int)
    table["x"] += related * table.flag

    def model(t):
        share = (2.5 - related) * t.flag + t.x
        return expit(share + t.a if linear else share * np.sign(np.sin(99 * t.e)) + rest(t))

    found = assess(table, model=model, passive=[*PASSIVE, "flag"])
    assert found.document["linear"] == linear
    assert gain(found, "flag") == pytest.approx(best_gain_on_a_flag(0.014, 2.5), abs=0.06)
    assert found["flag"]["verdict"] == "exposed"


def test_the_pools_weights_undo_its_excess_of_rare_values(rng):
    flags = rng.random((2, 1000)) < [[0.01], [0.05]]
    x = np.column_stack([*flags, rng.random(1000) * (rng.random(1000) < 0.03), rng.random(1000)])
    features = [Feature.of(Column(str(j), each)) for j, each in enumerate(x.T)]
    pool = Pool.of(features, np.arange(1000), x)
    rows = np.take_along_axis(x, pool.picks, axis=0)
    assert (rows > 0).mean(axis=0).min() > 0.1
    assert np.average(rows, 0, pool.weights) == pytest.approx(x.mean(axis=0), rel=0.15)


def test_a_small_gain_from_own_columns_is_not_blamed_on_the_scores(rng):
    table = pd.DataFrame(rng.normal(size=(20_000, 3)), columns=["x", "y", "a"])
    table["y"] += 0.2 * table.a  # which explains 4%
    found = assess(table, model=lambda t: expit(t.x + t.a), passive=["x", "y"])
    assert gain(found, "y") < 0.01


@pytest.mark.parametrize("bits", [32, 64])
def test_the_report_states_the_precision_of_the_outputs(table, bits):
    found = assess(table[:200], model=lambda t: turned(t).astype(f"float{bits}"), passive=PASSIVE)
    assert found.document["bits"] == bits
