import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer

from vflproofs import assess
from vflproofs.data.columns import Column
from vflproofs.data.ranges import read_ranges
from vflproofs.experiments.assessment import exposure, job
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.sampling import Sampler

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
    assert out.splitlines()[2].startswith("To stop exact recovery: quantizing")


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
    assert str(found).startswith("The scores expose")
    assert found["x0"]["verdict"] == "exposed"


def test_no_record_is_attacked_with_itself(rng, tmp_path):
    """Its own row among the known ones would give a record away, though the score does not."""
    (tmp_path / "w.csv").write_text("a,b\n1,1e-9\n")
    found = assess({"a": rng.random(200), "b": rng.random(200)}, model=tmp_path / "w.csv")
    assert found["b"]["mse"]["lookup"] > 0.9 * found["b"]["no_scores_mse"]


def test_a_sample_is_stated_and_a_search_that_falls_short_is_too(rng, monkeypatch):
    monkeypatch.setattr(job, "MOST_RECORDS", 120)
    table = {f"x{i}": rng.integers(0, 5000, 300) for i in range(5)} | {"y": rng.integers(0, 2, 300)}
    said = " ".join(str(assess(table, label="y", passive=list(table)[:5])).split())
    assert "a weighted sample of 120 from 300 records" in said
    assert "treat all your columns as exposed" in said
    assert "≥ " in said


def test_conditional_entropy():
    values = np.array([0, 0, 1, 1, 2, 2, 3, 3])
    found = [
        exposure.entropy(values, groups, np.ones(8)) for groups in (0 * values, values // 2, values)
    ]
    assert found == pytest.approx([2, 1, 0])


def test_columns_with_more_digits_than_a_score_raise_no_alarm(rng, tmp_path):
    (tmp_path / "w.csv").write_text("a,b,c,d,e,f,g\n" + ",".join(map(str, rng.normal(size=7))))
    table = {name: rng.normal(size=100).round(6) for name in "abcdefg"}
    assert assess(table, model=tmp_path / "w.csv").document["unsearched"] == []


@pytest.mark.parametrize("seed", range(2))
def test_options_do_not_say_that_noise_hides_a_flag_that_a_threshold_finds(rng, tmp_path, seed):
    (tmp_path / "w.csv").write_text("flag,u,v\n3,0.5,0.4\n")
    flag, (u, v) = (rng.random(20_000) < 0.004) * 1, rng.random((2, 20_000))
    found = assess({"flag": flag, "u": u, "v": v}, model=tmp_path / "w.csv", seed=seed)
    guess = 3 * flag + 0.5 * u + 0.4 * v + rng.laplace(0, 0.39, len(u)) > 3.1
    removed = 1 - np.mean(guess != flag) / flag.var()
    assert 0.4 < removed < option(found, "laplace", 10)["removed"][0] + 0.25
    first, private = (found.document["options"][i] for i in found.document["advice"].values())
    assert max(first["removed"]) < 0.99
    assert private["score_change"] > option(found, "laplace", 10)["score_change"]


def test_the_sample_holds_rare_values_and_its_weights_undo_that(rng):
    flag = (np.arange(50_000) < 50) * 1.0
    draw = Sampler([Feature(Column("flag", flag)), Feature(Column("x", rng.random(50_000)))], rng)
    rows, weights = draw(1000)
    assert (flag[rows].sum(), flag[rows] @ weights) == (50, 50)
    assert weights.sum() == pytest.approx(50_000, rel=0.1)
    assert draw(50_000).weights.tolist() == [1] * 50_000


def test_the_attacker_subtracts_what_its_own_columns_say(rng, tmp_path):
    (tmp_path / "w.csv").write_text("pay,u,rent,intercept\n0.02,1,0.3,-1\n")
    pay, u = rng.normal(50, 10, 1000), rng.normal(size=1000)
    table = {"pay": pay, "u": u, "rent": u + rng.normal(0, 0.03, 1000)}
    found = assess(table, model=tmp_path / "w.csv", passive="pay,u")
    assert found["pay"]["strongest_attack"] == "own_prior"
    assert found["pay"]["strongest_mse"] ** 0.5 * np.ptp(pay) == pytest.approx(1.5, rel=0.1)
    assert found["u"]["no_scores_mse"] ** 0.5 * np.ptp(u) == pytest.approx(0.03, rel=0.2)


def test_a_stray_spelling_or_a_dropped_row_hides_no_category(tmp_path):
    (tmp_path / "w.csv").write_text("age,job=cook,job=nurse\n0.0213,-0.4,0.17\n")
    table = {"age": [20, 30] * 30 + [20, np.nan], "job": [*JOBS] * 20 + ["COOK", "(none)"]}
    job = assess(table, model=tmp_path / "w.csv")["job"]
    assert (job["values"], job["exact_share"]) == (3, 1)


def test_ranges_are_read_by_their_header(tmp_path):
    (tmp_path / "r.csv").write_text("max,remark,min,name,\n120,ok,0,age,\n9,,1,b,\n")
    assert read_ranges(tmp_path / "r.csv") == {"age": (0, 120), "b": (1, 9)}
