"""The advice is a file, and what was assessed is what `protect` makes of it."""

import json
from operator import itemgetter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, softmax
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import KBinsDiscretizer, OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from vflproofs import assess, protect, results
from vflproofs.experiments.assessment.recipes import Numbers, Recipe
from vflproofs.report.assess_text import applying

FLAGS = ["diabetic", "smoker"]


@pytest.fixture
def health(rng):
    n = 800
    table = pd.DataFrame({name: (rng.random(n) < 0.3) * 1 for name in FLAGS})
    return table.assign(
        job=rng.choice(["cook", "pilot"], n), pay=rng.normal(size=n).round(1), u=rng.normal(size=n)
    )


def advised(found, step):
    run = found.document
    return run["options"][run["limiting"] if step == "limited" else run["advice"][step]]


def test_options_hold_on_what_is_sent_for_a_scaled_pipeline(health, rng, tmp_path):
    X = health[[*FLAGS, "u"]]
    y = rng.random(len(X)) < expit(0.6 * X.diabetic + 0.2 * X.smoker + X.u - 1)
    model = make_pipeline(StandardScaler(), LogisticRegression()).fit(X, y)
    found = assess(X, model=model, passive=FLAGS)
    folder = found.write(tmp_path).parent
    for step in ("first", "private", "limited"):
        sent, option = protect(X, folder / f"defense-{step}.json", seed=5), advised(found, step)
        trees = DecisionTreeRegressor(min_samples_leaf=25)
        guess = cross_val_predict(trees, sent[:, None], X[FLAGS]) > 0.5
        assert_allclose((guess == X[FLAGS]).mean(), option["right"], atol=0.04)
    own = model[0].transform(X)[:, :2] @ model[-1].coef_[0, :2]
    assert np.ptp(protect(X, found.defenses["first"], defended=False) - own) < 1e-12


def test_options_say_how_often_the_nearest_value_is_right(health):
    found = assess(health, model={"diabetic": 0.9, "smoker": 0.4, "u": 1.5}, passive=FLAGS)
    for option in found.document["options"]:
        if (option["defense"], option["setting"]) == ("laplace", 30):
            assert option["exact_share"] < 0.01
            assert option["records_right"] > 0.98 > 0.55 > option["records_blind_right"]
            assert option["verdicts"] == ["exposed", "exposed"]
    assert advised(found, "first")["records_right"] < 0.97
    assert "of whole records are guessed right (blind" in " ".join(str(found).split())


def test_options_are_limited_only_by_a_bound_that_is_tight_enough(health):
    run = assess(health, model={"pay": 0.9, "u": 1.5}, passive="pay").document
    for option in run["options"]:
        assert (option["verdicts"] == ["limited"]) == (option["bound"] <= 0.1)
        assert option["removed"][0] <= option["bound"] ** 2 + 0.02
    laplace = {o["setting"]: o for o in run["options"] if o["defense"] == "laplace"}
    assert laplace[100]["bound"] > 0.999
    assert laplace[1]["verdicts"] == ["unknown"]


@pytest.mark.parametrize("law", [stats.norm, stats.laplace])
@pytest.mark.parametrize("scale", [0.3, 1, 3])
def test_the_bound_holds_against_the_posterior_mean(rng, law, scale):
    name = "gaussian" if law is stats.norm else "laplace"
    part = Numbers("x", [1.0], 0, 1)
    recipe = Recipe(defense=name, scale=scale, step=1, link="sigmoid", offset=[0], columns=[part])
    x, sent = np.linspace(0, 1, 5), np.linspace(-30, 30, 20_001)[:, None] * scale
    removed, missed = [], []
    for p in [[0.5, 0, 0, 0, 0.5], *rng.dirichlet(np.full(5, 0.2), 100)]:
        joint = p * law.pdf(sent, x, scale)
        guess = joint @ x / joint.sum(axis=1)
        left = (joint * (guess[:, None] - x) ** 2).sum() / joint.sum()
        removed.append(1 - left / (p @ x**2 - (p @ x) ** 2))
        missed.append((1 - joint.max(axis=1).sum() / joint.sum()) / (1 - max(p)))
    assert 0.8 * recipe.bound**2 < max(removed) <= recipe.bound**2
    assert 0.75 * recipe.bound < 1 - min(missed) <= recipe.bound


@pytest.mark.parametrize("k", [2, 3])
def test_a_defended_scorecard_costs_what_the_report_says(health, rng, k):
    steps = (OneHotEncoder(), ["job"]), (KBinsDiscretizer(4, strategy="uniform"), ["pay"])
    model = make_pipeline(
        make_column_transformer(*steps, remainder="passthrough"), LogisticRegression()
    )
    model.fit(health, pd.qcut(health.pay + health.u + rng.logistic(size=800), k, labels=False))
    found = assess(health, model=model, passive=["job", "pay", "smoker"])
    defense = found.defenses["limited"]
    change = protect(health, defense, seed=0) - protect(health, defense, defended=False)
    z = model.decision_function(health) + change
    after = softmax(z, axis=1) if k == 3 else expit(np.c_[-z, z])
    moved = np.abs(after - model.predict_proba(health)).max(axis=1).mean()
    assert moved == pytest.approx(advised(found, "limited")["score_change"], rel=0.1)
    assert [each["kind"] for each in defense["columns"]] == ["categories", "curve", "numbers"]


def test_a_model_that_is_not_linear_is_defended_at_its_scores(health):
    X = health[["pay", "u"]]
    model = HistGradientBoostingClassifier(max_iter=10).fit(X, X.pay + X.pay * X.u > 0)
    found, scores = assess(X, model=model, passive="pay"), model.predict_proba(X)
    defense = found.defenses["limited"]
    assert_allclose(protect(scores, defense, defended=False), scores)
    assert_allclose(protect(scores[:, 1], defense, defended=False), scores[:, 1])
    moved = np.abs(protect(scores, defense, seed=0) - scores)[:, 1].mean()
    assert moved == pytest.approx(advised(found, "limited")["score_change"], rel=0.1)
    with pytest.raises(ValueError, match="Pass those, and not the table"):
        protect(X, defense)


def curved(table):
    return expit(table.pay * table.u + table.diabetic - 0.3).to_numpy()


@pytest.mark.parametrize("given", ["round", "numpy round", "scores"])
def test_a_defense_that_was_assessed_on_rounded_scores_rounds_them(health, given, tmp_path):
    scores = curved(health)
    ways = {
        "round": {"model": curved, "round": 1},
        "numpy round": {"model": curved, "round": np.float64(1), "seed": np.int64(1)},
        "scores": {"scores": scores.round(1)},
    }
    found = assess(health, passive=["pay", "diabetic"], **ways[given])
    assert results.load(found.write(tmp_path).parent)["rows"] == len(health)
    for defense in found.defenses.values():
        sent = protect(scores, defense, seed=0)
        assert sent.tolist() == protect(scores.round(1), defense, seed=0).tolist()
    earlier = {key: value for key, value in defense.items() if key != "decimals"}
    assert protect(scores, earlier, seed=0).tolist() != sent.tolist()


def test_the_words_for_a_stored_result_hold_for_a_file_that_does_not_round():
    run = {"limiting": 0, "linear": False, "round": 2, "models": ["model"]}
    assert "outputs. Pass them rounded to 2 places. Each" in applying(run)
    assert "round" not in applying(run | {"round": None})


def test_scores_that_only_begin_round_are_not_rounded(health):
    table = pd.concat([health, health], ignore_index=True)
    scores = np.where(table.index < 1200, curved(table).round(1), curved(table))
    assert assess(table, scores=scores, passive="pay").defenses["limited"]["decimals"] is None


def test_options_count_the_labels_that_rounding_had_tied(health):
    found = assess(health, model=curved, passive=["pay", "diabetic"], round=1)
    run, scores = found.document, curved(health)
    slight = min(
        (o for o in run["options"] if o["defense"] == "gaussian"), key=itemgetter("setting")
    )
    defense = found.defenses["limited"] | {"defense": "gaussian", "scale": slight["setting"]}
    sent = protect(scores, defense | {"step": 1e-6}, seed=0)
    changed = np.mean((sent > 0.5) != (scores > 0.5))
    assert changed > 0.05
    assert slight["labels_changed"] == pytest.approx(changed, abs=0.02)


@pytest.fixture
def noise():
    job = {"kind": "categories", "name": "job", "shares": {"cook": [0.0], "pilot": [0.5]}}
    pay = {"kind": "numbers", "name": "pay", "weights": [2.0], "low": -1, "high": 1}
    head = {"defense": "laplace", "scale": 1.0, "step": 0.001, "link": "sigmoid"}
    return head | {"offset": [10.0], "columns": [job, pay]}


def test_what_is_sent(noise):
    table = {"pay": [0.25, 99], "job": ["Pilot", "cook"]}
    assert protect(table, noise, defended=False).tolist() == [11, 12]  # within the range
    assert (protect(table, noise) != protect(table, noise)).any()
    assert_allclose(protect(table, noise, seed=1) * 1000 % 1, 0.5)
    steps = noise | {"defense": "quantize", "scale": 0, "step": 2}
    assert protect(table, steps).tolist() == [11, 13]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ({"pay": [1]}, {}, "lacks the defense's column 'job'"),
        ({"pay": [1], "job": ["diver"]}, {}, "'diver', which the defense does not know"),
        ({"pay": [np.nan], "job": ["cook"]}, {}, "lacks 'pay'"),
        ({"pay": ["much"], "job": ["cook"]}, {}, "must hold numbers"),
        ({}, {"scale": 0}, "does not go with"),
        ({}, {"offset": [0, 0]}, "differ in length"),
        ({}, {"stepp": 1}, "is no defense"),
    ],
)
def test_bad_input_to_protect(noise, table, change, message):
    with pytest.raises(ValueError, match=message):
        protect(table, noise | change)


def test_an_earlier_defense_does_not_stay_and_a_false_verdict_does_not_open(health, tmp_path):
    found = assess(health, model={"pay": 0.9}, passive="pay")
    found.write(tmp_path)
    del found.defenses["limited"]
    found.write(tmp_path)
    assert not (tmp_path / "defense-limited.json").exists()
    run = found.document
    run["now"]["verdicts"], run["features"][0]["verdict"] = ["limited"], "limited"
    (tmp_path / "results.json").write_text(json.dumps(run))
    with pytest.raises(ValueError, match="allows too much"):
        results.load(tmp_path)


def test_one_record_in_any_form(noise):
    record = {"pay": 0.25, "job": "pilot"}
    for given in (record, pd.Series(record), [record]):
        assert protect(given, noise, defended=False).tolist() == [11]
    with pytest.raises(ValueError, match="Add or name it"):
        protect(np.array([[0.5, 1]]), noise)
    with pytest.raises(ValueError, match="Row 2 of column 'job' has ''"):
        protect([record, record | {"job": None}], noise)


def test_a_new_code_is_an_error_and_no_point_on_a_curve(health, rng):
    X = health[["u"]].assign(plan=rng.integers(1, 4, len(health)))
    found = assess(X, model=lambda t: expit(t.u + (t.plan == 2)), passive="plan")
    defense = found.defenses["limited"]
    assert_allclose(np.diff(protect({"plan": [1, 2, 3]}, defense, defended=False)), [1, -1])
    with pytest.raises(ValueError, match="has 4, which the defense does not know"):
        protect({"plan": 4}, defense)


def test_a_curves_file_does_not_list_the_tables_values(health, rng):
    X = health[["u"]].assign(income=rng.lognormal(8, 0.5, len(health)).round(2))
    found = assess(X, model=lambda t: expit(t.u + np.log(t.income) - 8), passive="income")
    defense = found.defenses["limited"]
    assert np.isin(X.income, defense["columns"][0]["at"]).mean() < 0.01
    assert np.ptp(protect(X, defense, defended=False) - np.log(X.income)) < 1e-4
