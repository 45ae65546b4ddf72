import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer

from vflproofs import assess
from vflproofs.assessment import exposure, job

JOBS = np.array(["cook", "nurse", "pilot"])


@pytest.fixture
def people(rng):
    n = 400
    table = {"age": rng.integers(18, 60, n), "job": rng.choice(JOBS, n), "pay": rng.normal(size=n)}
    table |= {"other": rng.normal(size=n)}
    z = table["age"] / 20 - 2 + (table["job"] == "cook") + table["pay"] + table["other"]
    return table | {"y": z + rng.logistic(size=n) > 0}


def option(found, defense, setting=None):
    own = [each for each in found.document["options"] if each["defense"] == defense]
    return next(each for each in own if setting in (None, each.get("setting")))


def test_options_on_bank_say_that_all_is_recovered_and_what_stops_it(shared, cli):
    table, passive = shared / "data/bank-additional-full.csv.gz", "age,job,marital,housing,loan"
    code, out, _ = cli("assess", table, "--label", "y", "--passive", passive)
    assert code == 0
    assert "100% of the records are recovered exactly" in out.splitlines()[0]
    assert out.splitlines()[2].startswith("To stop exact recovery: In place of your share")


def test_fates_breast_tables_keep_their_own_names(shared):
    tables = [shared / f"data/fate/breast_hetero_{party}.csv" for party in ("host", "guest")]
    run = assess(*tables, id="id", label="y").document
    assert [each["name"] for each in run["features"]] == [f"x{i}" for i in range(20)]
    hosts = np.loadtxt(tables[0], delimiter=",", skiprows=1)[:, 1:]
    assert [each["high"] for each in run["features"]] == hosts.max(axis=0).tolist()
    assert (run["rows"], run["notes"]) == (569, [])


def test_options_against_discrete_columns(people):
    found = assess(people, label="y", passive="age,job")
    age, run = found["age"], found.document
    assert (age["strongest_attack"], age["exact_share"], age["conditional_entropy"]) == (
        "discrete",
        1,
        0,
    )
    assert age["strongest_mse"] < 1e-20 < 0.01 < age["rcc2_mse"]
    assert age["no_scores_mse"] == pytest.approx(np.var(people["age"]) / 41**2, rel=0.05)
    assert found["job"]["entropy"] == pytest.approx(np.log2(3), abs=0.02)
    for undone in ("flip", "scheme1", "scheme3"):
        assert option(found, undone)["records_share"] == 1
    assert option(found, "scheme2", 10)["records_share"] < 1
    assert option(found, "flip")["score_change"] < 1e-12
    strong = option(found, "gaussian", 10)
    assert max(strong["removed"]) < 0.1 < strong["labels_changed"]
    first, private = (run["options"][run["advice"][key]] for key in ("first", "private"))
    assert first["exact_share"] < 0.01
    assert max(private["removed"]) <= 0.1


def test_options_measure_the_recipe_in_the_tables_own_units(tmp_path, rng):
    """A step's edges lie at multiples of w·x, wherever the column's range starts."""
    (tmp_path / "w.csv").write_text("x\n1\n")
    for start, removed in ((10.1, 0), (10.6, 0.75)):
        found = assess({"x": start + 0.8 * rng.random(600)}, model=tmp_path / "w.csv")
        assert option(found, "quantize", 1)["removed"][0] == pytest.approx(removed, abs=0.05)
    assert option(found, "rounding")["missing"] == "weights"
    assert option(found, "quantize")["labels_changed"] is None


def test_a_continuous_column_beside_them_ends_exact_recovery(people):
    found = assess(people, label="y", passive="age,job,pay")
    assert found["pay"]["kind"] == "continuous"
    assert found.document["now"]["exact_share"] < 0.05


def test_one_continuous_column_is_given_away_until_it_is_rounded(people):
    exact, rounded = (assess(people, label="y", passive="pay", round=r)["pay"] for r in (None, 2))
    assert exact["exact_share"] == 1 > 0.01 > rounded["exact_share"]
    assert exact["median_width"] < 1e-9 < rounded["median_width"] < 0.05
    assert rounded["strongest_mse"] < 0.01 * rounded["no_scores_mse"]


def test_a_wide_interval_is_not_called_safe():
    X, y = load_breast_cancer(return_X_y=True)
    found = assess(np.column_stack([X, y]), label="x30", passive=[f"x{i}" for i in range(20)])
    assert found["x0"]["median_width"] > 0.99
    assert str(found).startswith("The scores give away most of")


def test_no_record_is_attacked_with_itself(rng, tmp_path):
    """Its own row among the known ones would give a record away, though the score does not."""
    (tmp_path / "w.csv").write_text("a,b\n1,1e-9\n")
    found = assess({"a": rng.random(200), "b": rng.random(200)}, model=tmp_path / "w.csv")
    assert found["b"]["mse"]["lookup"] > 0.9 * found["b"]["no_scores_mse"]


def test_a_sample_is_stated_and_too_many_combinations_are_too(rng, monkeypatch):
    monkeypatch.setattr(job, "MOST_RECORDS", 120)
    table = {f"x{i}": rng.integers(0, 5000, 300) for i in range(5)} | {"y": rng.integers(0, 2, 300)}
    said = " ".join(str(assess(table, label="y", passive=list(table)[:5])).split())
    assert "a random 120 of 300 records" in said
    assert "too many combinations to search, so the 3 with" in said


def test_conditional_entropy():
    values = np.array([0, 0, 1, 1, 2, 2, 3, 3])
    found = [exposure.entropy(values, groups) for groups in (0 * values, values // 2, values)]
    assert found == pytest.approx([2, 1, 0])
