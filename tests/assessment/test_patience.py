"""Warnings of what a longer search would get."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import entropy

from vflproofs import assess, protect
from vflproofs.data.columns import Column
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.patience import DETERMINED, implied_bits, keeps_digits
from vflproofs.experiments.assessment.recipes import Numbers, Recipe
from vflproofs.report.assess_text import advice

N = 6000
RULES = {
    "sum": lambda t: (t.price + 9.5 * t.flag + 0.045 * t.minutes).round(2),
    "product with the attacker's": lambda t: (t.price * t.months).round(2),
    "product with zeros": lambda t: (t.price * t.calls).round(2),
    "tiered rate": lambda t: (t.price * np.array([1.07, 1.19, 1.5])[t.calls % 3]).round(2),
    "ratio": lambda t: t.price / t.minutes,
    "logarithm": lambda t: np.log(t.price),
}


@pytest.fixture
def table(rng):
    return pd.DataFrame(
        {
            "months": rng.integers(1, 73, N),
            "flag": rng.integers(2, size=N),
            "calls": rng.poisson(1.5, N),
            "minutes": rng.integers(1, 600, N),
            "price": rng.uniform(10, 500, N).round(2),
        }
    )


def implied(table):
    months, *own = (Feature.of(Column(c, table[c].to_numpy(float))).studied() for c in table)
    return implied_bits(own, [months])


@pytest.mark.parametrize("rule", RULES)
def test_a_column_that_follows_from_others_counts_once(table, rule):
    assert implied(table).max() < 0.1
    found = np.sort(implied(table.assign(derived=RULES[rule](table))))
    assert found[-1] > DETERMINED
    assert found[-2] < 1


@pytest.mark.parametrize("linked", [True, False])
def test_rounded_scores_are_enough_for_columns_that_are_linked(rng, table, linked):
    table["price"] = (20 + 9.5 * table.flag + 0.045 * table.minutes).round(2)
    table["total"] = (table.price * table.months).round(2)
    if not linked:
        for name in ("price", "total"):
            table[name] = rng.permutation(table[name])
    weights = rng.uniform(0.2, 0.5, 6) / table.std()
    passive = list(table)[1:]
    found = assess(table, model=lambda t: expit(t @ weights - 4), passive=passive, round=4)
    assert found.document["unsearched"] == (passive if linked else [])
    assert ("treat all your columns as exposed" in said(found)) == linked
    assert "Each gain is a floor" in said(found)
    assert "≥ 0%" in said(found)


@pytest.mark.parametrize("saved", [True, False])
@pytest.mark.parametrize(("places", "warned"), [(5, True), (1, False)])
def test_scores_alone_may_come_from_a_few_bins_of_each_amount(rng, tmp_path, saved, places, warned):
    """Quartiles of six columns are 12 bits, however many digits the columns have."""
    table = pd.DataFrame(rng.normal(size=(500, 6)), columns=list("abcdef"))
    table[list("abc")] = table[list("abc")].round(3)
    scores = expit(np.digitize(table, [-0.67, 0, 0.67]) @ rng.normal(0, 0.3, 6)).round(places)
    np.savetxt(file := tmp_path / "scores.csv", scores, f"%.{places}f")
    found = assess(table, scores=file if saved else scores, passive=list(table))
    assert found.document["unsearched"] == list(table) * warned


def test_rounded_scores_have_as_few_bits_in_an_array_as_in_a_file(rng, tmp_path):
    table = pd.DataFrame(rng.integers(4, size=(250, 24))).add_prefix("x")
    scores = expit(np.sin(table) @ rng.normal(0, 0.3, 24)).round(6).to_numpy()
    np.savetxt(file := tmp_path / "scores.csv", scores, "%.6f")
    for given in scores, file:  # 20 bits, for columns of 48
        assert assess(table, scores=given, passive=list(table)).document["unsearched"] == []


def test_options_that_keep_the_digits_keep_the_warning(rng):
    table = pd.DataFrame(rng.integers(6, size=(3000, 4)), columns=list("abcd"))
    table["u"] = rng.normal(size=3000)
    scores = expit(0.06 * table.a * table.b - 0.1 * table.c + 0.02 * table.d + table.u).round(2)
    found = assess(table, scores=scores, passive=list("abcd"), round=2)
    run = found.document
    assert run["unsearched"] == list("abcd")
    steps = {o["setting"]: o for o in run["options"] if o["defense"] == "quantize"}
    assert (steps[0.001]["digits"], steps[1]["digits"]) == (True, False)
    assert not run["options"][run["limiting"]]["digits"]
    sent = protect(scores, found.defenses["first"], seed=0)
    assert np.mean(sent.round(2) == scores) < 0.9

    run["advice"]["first"] = run["options"].index(steps[0.001])
    steps[0.001]["removed"] = run["now"]["removed"]
    assert "defense-first.json" in dict(advice(run))["Saved, but not advised:"]
    steps[0.001]["removed"], run["now"]["removed"] = [0] * 4, [0.5] * 4
    assert "still treat all as exposed" in dict(advice(run))["As a first step:"]


@pytest.mark.parametrize("step", [0.01, 0.1, 1])
def test_the_bits_of_a_quantizer_are_those_of_its_cells(rng, step):
    share = rng.normal(size=(200_000, 1)) * [2, -2]  # the second adds nothing to the first
    part = Numbers("x", [1.0, -1.0], -10, 10)
    recipe = Recipe(
        defense="quantize", scale=0, step=step, link="ovr", offset=[0, 0], columns=[part]
    )
    bits = entropy(np.unique(recipe.release(share, 0), axis=0, return_counts=True)[1], base=2)
    assert keeps_digits(recipe, share, bits)
    assert not keeps_digits(recipe, share, bits + 0.6)


def said(found):
    return " ".join(str(found).split())


@pytest.mark.parametrize("common", [0, 0.4])
def test_the_gain_of_trying_very_many_rows_is_that_of_bayes(rng, common):
    """Some records share 2,000 states of 30 flags, and each state has one of 9,000 scores."""
    n, states, weights = 20_000, rng.integers(2, size=(2000, 30)), rng.normal(size=30)
    shared = rng.random((n, 1)) < common
    x = np.where(shared, rng.choice(states, n), rng.integers(2, size=(n, 30)))

    def model(flags):
        return (0.05 + 0.9 * (1e3 * (np.asarray(flags, float) @ weights) % 1)).round(4)

    found = assess(pd.DataFrame(x).add_prefix("f"), model=model, round=4)
    chance = np.equal.outer(model(x[:5000]), model(states)) * common / len(states)
    total = chance.sum(axis=1, keepdims=True) + (1 - common) / 9000
    bayes = np.square(chance @ (states - 0.5) / total).mean() / 0.25

    foreseen = found.document["now"]["foreseen"]
    assert found.document["unsearched"] == list(foreseen)
    assert list(foreseen.values()) == pytest.approx([bayes] * 30 if common else [], abs=0.03)
    assert max(found.document["now"]["removed"]) < 0.1
    assert ("treat these as exposed" in said(found)) == bool(common)


def test_the_options_foresee_what_a_fine_step_gives_away(rng, tmp_path):
    """4,096 states, too many for the 1,000 rows that are tried; each has a logit at random."""
    table = pd.DataFrame(rng.normal(size=(20_000, 12))).add_prefix("x")
    logits = rng.uniform(-2, 2, 4096)

    def model(t):
        return expit(logits[(np.asarray(t) > 0) @ 2 ** np.arange(12)])

    found = assess(table, model=model)
    steps = {o["setting"]: o for o in found.document["options"] if o["defense"] == "quantize"}
    signs, cells = 2 * (np.arange(4096) & 1) - 1.0, np.floor(logits / 0.001)
    bayes = 2 / np.pi * np.square(pd.Series(signs).groupby(cells).transform("mean")).mean()
    assert steps[0.001]["removed"][0] < bayes / 2
    assert steps[0.001]["foreseen"]["x0"] == pytest.approx(bayes, abs=0.04)
    assert steps[1]["foreseen"] == {}
    assert found.defenses["first"]["step"] >= 0.03

    found.write(tmp_path)
    assert pd.read_csv(tmp_path / "options.csv")["foreseen: x0"][0] == pytest.approx(
        bayes, abs=0.04
    )
    assert "more is foreseen of 12" in (tmp_path / "index.html").read_text()


def test_options_promise_no_end_of_recovery_that_no_complete_search_checked(rng, tmp_path):
    """With the flag a logit is under 1, so any coarse cell above that proves the flag absent."""
    table = pd.DataFrame(rng.random((N, 4)), columns=list("abcd"))
    table["flag"] = rng.integers(2, size=N)

    def model(t):
        return expit((t.a * t.b + t.c * t.d) * np.where(t.flag, 0.5, 2))

    found = assess(table, model=model, round=4)
    assert "A value may stay certain for some records" in said(found)
    assert "Keep rounding too" not in said(found)  # these defenses come after it
    page = found.write(tmp_path).read_text()
    assert page.count("<td>≥ 0%</td>") == len(found.document["options"])
    for place in filter(None, found.document["advice"].values()):
        defended = np.array(found.document["options"][place]["by_scores"])
        assert np.array(found.document["now"]["by_scores"])[defended].all()
