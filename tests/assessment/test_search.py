"""What a patient attacker recovers, the report must show."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from vflproofs import assess
from vflproofs.data.grids import find_grid

WEIGHTS = {"debt": 0.00412377192837, "age": -0.05318772193847}
ALTERED = {
    "a sum": lambda x: x + 0.1 + 0.2 - 0.3,
    "one noisy cell": lambda x: np.r_[0.1 + 0.2, x[1:]],
    "float32": lambda x: x.astype("f4"),
    "float32, widened": lambda x: x.astype("f4").astype(float),
    "standardized": lambda x: (x - x.mean()) / x.std(),
    "shifted far": lambda x: x / 7 + 1e4 * np.pi,
    "a filled-in mean": lambda x: np.where(np.arange(len(x)) % 9, x, x.mean()),
}


@pytest.mark.parametrize("how", ALTERED)
def test_cents_are_found_through_noise_scaling_and_shifts(rng, how):
    debt = ALTERED[how](rng.integers(0, 80_000, 300) / 100)
    found = assess({"debt": debt, "age": rng.integers(18, 80, 300)}, model=WEIGHTS)
    assert found.document["now"]["records_share"] > 0.97


@pytest.mark.parametrize("n", [3, 10, 100, 5000])
def test_a_continuous_column_has_no_grid(n):
    for seed in range(20):
        assert find_grid(np.unique(np.random.default_rng(seed).lognormal(seed, 1, n))) is None


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize(("size", "decimals"), [(11, 0), (8, 2)])
def test_two_amounts_of_money_and_a_category(rng, size, decimals, scaled):
    table = pd.DataFrame(rng.lognormal(size, 0.6, (400, 2)).round(decimals), columns=["a", "b"])
    unit = table.std()
    table = (table - table.mean()) / unit if scaled else table
    weights = dict(np.array([np.e / 4, -np.pi / 7]) / table.std()) | {"job=cook": 2**0.5 / 3}
    found = assess(table.assign(job=rng.choice(["cook", "pilot"], 400)), model=weights)
    assert found.document["now"]["records_share"] > 0.9
    assert found["a"]["right_share"] > 0.9 > 0.01 > found["a"]["no_scores_right_share"]


def test_amounts_that_are_mostly_zero(rng):
    """Whoever tries each pair of columns gets the records with up to two amounts."""
    X = (rng.lognormal(5, 0.7, (600, 8)) * (rng.random((600, 8)) < 0.25)).round(2)
    weights = {f"x{i}": each for i, each in enumerate(rng.normal(0, 0.003, 8))}
    found = assess(X, model=weights)
    assert found.document["now"]["records_share"] >= 0.97 * np.mean((X > 0).sum(axis=1) <= 2)
    assert "treat all your columns as exposed" in str(found)


def test_a_continuous_column_follows_from_the_amounts_and_a_second_equation(rng):
    X = np.column_stack([rng.lognormal(8, 0.5, (300, 2)).round(2), rng.normal(size=300)])
    W = rng.normal(size=(3, 3)) / X.std(axis=0) / 2
    found = assess(X, model=pd.DataFrame(W, columns=["x0", "x1", "x2"]))
    assert found["x2"]["exact_share"] > 0.8


def test_32_bit_scores_hold_fewer_digits(rng):
    table = pd.DataFrame(rng.lognormal(8, 0.6, (300, 2)).round(2), columns=["a", "b"])

    def model(t):
        return expit(t.a * np.e / 1e4 - t.b * np.pi / 1e4).astype("f4")

    run = assess(table, model=model).document
    assert (run["bits"], run["now"]["exact_share"]) == (32, 0)


def test_the_attacker_uses_a_link_to_its_own_columns_that_is_not_linear(rng):
    u, other = rng.normal(size=(2, 1000))
    table = {"x": np.cos(3 * u), "other": other, "u": u}
    found = assess(table, model={"x": 0.01, "other": 1, "u": 1}, passive="x,other")
    assert found["x"]["no_scores_mse"] < 0.05 * found["x"]["mean_mse"]
    assert all(each["verdicts"][0] == "exposed" for each in found.document["options"])
    assert "own columns, whatever you send: “x”" in " ".join(str(found).split())


def test_banks_confidence_index_follows_from_the_other_partys_columns(shared):
    passive, active = ["age", "cons.conf.idx", "euribor3m"], ["cons.price.idx", "duration"]
    table = pd.read_csv(shared / "data/bank-additional-full.csv.gz", sep=";")
    found = assess(table[[*passive, *active, "campaign", "y"]], label="y", passive=passive)
    index, run = found["cons.conf.idx"], found.document
    assert index["no_scores_mse"] ** 0.5 * (index["high"] - index["low"]) < 1
    assert run["options"][run["limiting"]]["verdicts"] == ["limited", "exposed", "exposed"]


def test_luck_on_a_small_table_exposes_nothing():
    for seed in range(5):
        x, u = np.random.default_rng(seed).normal(size=(2, 50))
        assert (
            assess({"x": x, "u": u}, scores=np.cos(9 * u), passive="x")["x"]["verdict"] == "unknown"
        )


def converted(rng, n=2000):
    """Three amounts that are mostly zero, and otherwise on no grid."""
    amounts = rng.lognormal(0, 0.5, (n, 3)) * (rng.random((n, 3)) < 0.12)
    table = pd.DataFrame(amounts, columns=["a", "b", "c"])
    return table.assign(age=rng.integers(18, 80, n), kids=rng.integers(6, size=n))


MODELS = {
    "linear": lambda t: expit(t.age / 9 / np.pi + t.kids / np.e + t.a - t.b / 2 + t.c / 3 - 3),
    "curves": lambda t: expit(t.age / 9 / np.pi + t.kids / np.e + np.log1p(t.a) - t.b + t.c - 3),
    "opaque": lambda t: expit(np.sin(t.age * (1 + t.kids / np.e) + t.a + t.b * np.pi + t.c**2)),
}


@pytest.mark.parametrize("kind", MODELS)
def test_records_whose_amounts_are_all_zero_are_recovered(rng, kind):
    table = converted(rng)
    found = assess(table, model=MODELS[kind])
    zero = (table[["a", "b", "c"]] == 0).all(axis=1).mean()
    assert found.document["now"]["records_share"] == pytest.approx(zero, abs=0.04)
    assert found["kids"]["verdict"] == "exposed"


def test_with_too_many_combinations_to_call_they_are_warned_of(rng):
    table = converted(rng).assign(
        day=rng.integers(300, size=2000), town=rng.integers(90, size=2000)
    )
    found = assess(table, model=lambda t: MODELS["opaque"](t.assign(a=t.a + t.day * t.town**0.5)))
    assert "treat all your columns as exposed" in " ".join(str(found).split())


def test_an_amount_that_is_never_zero_stops_that_search(rng):
    table = converted(rng).assign(c=rng.lognormal(0, 0.5, 2000))
    found = assess(table, model=MODELS["linear"])
    assert found.document["unsearched"] == []
    assert found["age"]["exact_share"] == 0


@pytest.mark.parametrize(("days", "least", "most"), [(30, 0.6, 0.72), (90_000, 0, 0)])
def test_a_zero_that_32_bits_match_by_luck_is_not_exact(rng, days, least, most):
    table = converted(rng).assign(
        day=rng.integers(days, size=2000), town=rng.integers(9, size=2000)
    )

    def model(t):
        return MODELS["linear"](t.assign(a=t.a + t.day / days * 2**0.5 + t.town / 7**0.5)).astype(
            "f4"
        )

    assert least <= assess(table, model=model)["b"]["exact_share"] <= most


@pytest.mark.parametrize("kind", ["linear", "opaque"])
def test_a_cap_that_few_records_reach_is_a_usual_value(rng, kind):
    table = converted(rng).assign(c=rng.random(2000).clip(max=0.93))
    run = assess(table, model=MODELS[kind]).document
    usual = (table[["a", "b", "c"]] == [0, 0, 0.93]).all(axis=1).mean()
    assert run["now"]["records_share"] == pytest.approx(usual, abs=0.025)


def test_a_bet_that_any_scores_bear_out_recovers_nothing(rng):
    """Whatever a is, some x gives the same score."""
    table = converted(rng)[["a"]].assign(x=rng.normal(size=2000))
    found = assess(table, model=lambda t: expit(t.x * (1 + t.a / 99) + t.a / 9))
    assert not found.document["linear"]
    assert found["a"]["exact_share"] == 0
