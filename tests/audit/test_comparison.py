"""Several functions beside the paper's attacks."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from vflproofs import attacks, load_table, results
from vflproofs.experiments.reproduce import protocols
from vflproofs.report import latex

BRIEF = ("--only=in_box", "--no-ranking", "--max-features=3", "--budget=3600", "--jobs=1")
OUT = Path("reports/audit")
SOURCE = """
import os, time
import numpy as np
from vflproofs import attacks
from helper import CENTER

def star(A, b):
    return CENTER + (b - A.sum(axis=1) * CENTER) @ np.linalg.pinv(A, 1e-12).T

def rcc2(A, b):
    return attacks.rcc2(A, b, infeasible="nearest")

def picky(A, b):
    assert A.shape[1] != 6
    return star(A, b)

def dies(A, b):
    return os._exit(3) if A.shape[1] == 5 else star(A, b)

def blind(view):
    return lambda scores, active: np.tile(view.auxiliary.mean(axis=0), (len(scores), 1))

def center(view):
    return lambda scores, active: np.full((len(scores), view.A.shape[1]), 0.4)

def late(view):
    return blind(view) if view.A.shape[1] == 5 else center(view)
"""


@pytest.fixture(autouse=True)
def _files(cli, monkeypatch):
    monkeypatch.setattr("vflproofs.experiments.reproduce.job.find_spec", lambda _: None)  # no Adam
    Path("my.py").write_text(SOURCE)
    Path("helper.py").write_text("CENTER = 0.5")


def on_wine(cli, *words):
    code, out, err = cli("audit", *words, "--dataset=wine", "--size=5", "--size=6", *BRIEF)
    assert code != 2, err
    return code, out, {curve["series"]: curve for curve in results.load(OUT)["curves"]}


def test_the_curves_are_those_of_reproduce_and_of_a_plain_loop(cli):
    code, out, curves = on_wine(cli, "my.py:star", "my.py:rcc2", "--kind=estimator", "--kind=batch")
    assert (code, "star − RCC2" in out) == (0, True)
    cli("reproduce", "attacks", "--dataset=wine", "--jobs=1")
    for theirs in results.load(Path("reports/reproduce"))["curves"]:
        for key in ("y", "low", "high"):
            assert curves[theirs["series"]][key] == theirs[key][4:6]
    assert_allclose(curves["my.rcc2"]["y"], curves["rcc2"]["y"])

    settings = protocols.Settings()
    study = protocols.prepare("wine", None, settings)
    model, X = protocols.by_convex_fit(study, settings), study.X[study.records]
    errors = np.zeros((2, *X.shape))
    for start in range(13):
        own = (start + np.arange(5)) % 13
        A, x = model.split(own).A, X[:, own]
        errors[..., own] += [
            (f(A, x @ A.T) - x) ** 2 / 5 for f in (attacks.half_star, attacks.rcc2)
        ]
    star, (mine, other) = curves["star"], errors.mean(axis=2)
    assert_allclose(star["features"][0], errors[0].mean(axis=0))
    assert_allclose(
        [star["low"][0], star["high"][0]], stats.ttest_1samp(mine, 0).confidence_interval()
    )
    mean, margin = (star["paired"]["rcc2"][key][0] for key in ("mean", "margin"))
    assert_allclose(
        [mean - margin, mean + margin], stats.ttest_rel(mine, other).confidence_interval()
    )

    rows = list(csv.DictReader((OUT / "attacks.csv").read_text("utf-8").splitlines()))
    row = next(row for row in rows if row["series"] == "star")
    assert (float(row["mse"]), float(row["minus_rcc2_margin"])) == (star["y"][0], margin)
    assert (OUT / "attacks.pdf").read_bytes().startswith(b"%PDF")
    assert cli("report", OUT)[0] == 0
    assert Path("reports/report/attacks.tex").read_bytes() == (OUT / "attacks.tex").read_bytes()


def test_a_saved_piece_is_reused_until_something_that_the_function_needs_changes(cli):
    first = on_wine(cli, "my.py:star")[2]["star"]
    assert on_wine(cli, "my.py:star")[2]["star"] == first  # even its seconds
    Path("helper.py").write_text("CENTER = 0.0")
    curves = on_wine(cli, "my.py:star")[2]
    assert_allclose(curves["star"]["y"], curves["ls"]["y"])


def test_a_fitted_attack_is_set_against_those_that_know_the_same(cli):
    _, out, curves = on_wine(cli, "my.py:blind", "my.py:center", "my.py:late", "--kind=fitted")
    assert (curves["blind"]["knows"], "knows" in curves["center"]) == ("auxiliary", False)
    assert_allclose(curves["blind"]["y"], curves["blind_guess"]["y"])
    late = curves["late"]  # it reads the rows on no window of the probe
    assert (late["knows"], late["fault"], late["y"][0]) == (
        "auxiliary",
        None,
        curves["blind"]["y"][0],
    )
    assert out.count("Its gain over a blind guess: none") == 3
    assert "Against prior, which knows the same, its MSE is clearly lower at 0 of 2" in out


def test_failing_does_not_pay_and_a_death_costs_only_its_own_curve(cli):
    code, out, curves = on_wine(cli, "my.py:dies", "my.py:picky")
    assert (code, "dies" in curves, curves["picky"]["failed"]) == (1, False, [0, 1])
    assert curves["picky"]["y"][1] == pytest.approx(curves["half"]["y"][1])
    assert "my.py:dies is left out of the comparison. It ended its process" in out
    assert "picky failed on 50% of the records" in out
    assert "picky$^\\dagger$" in (OUT / "attacks.tex").read_text("utf-8")


def test_each_of_several_functions_counts_and_replays(cli):
    words = "audit", "my.py:rcc2", "my.py:star", "--require=in_box"
    code, out, _ = cli(*words, *BRIEF, "--jobs=2")
    run = results.load(OUT)
    assert (code, out.count("Audit of"), run["others"][0]["target"]) == (1, 2, "my.py:star")
    cli("audit", "my.py:rcc2", "--require=in_box", *BRIEF, "--out=alone")
    assert results.load(Path("alone"))["results"] == run["results"]
    assert cli("report", OUT)[0] == 1
    code, out, _ = cli("replay", OUT)
    assert (code, out.startswith("my.py:star  in_box  refuted")) == (1, True)
    Path("new.py").write_text("from vflproofs.attacks import rcc2 as star, rcc2 as other")
    assert cli("replay", OUT, "--target=new.py:star")[0] == 0
    assert cli("replay", OUT, "--target=new.py:other")[0] == 2
    run["others"][0]["results"][-1]["witness"] = None
    Path("bad.json").write_text(json.dumps(run))
    assert "is damaged" in cli("report", "bad.json")[2]


@pytest.fixture
def awkward(cli, rng):
    """A table with a category, and with names that mean something to LaTeX, HTML or a sheet."""
    header = ["=1+1", "a_b & 5% #{\\x}", "[<img>]", "größe 重", "y"]
    rows = [
        [*rng.random(3), kind, rng.integers(3)]
        for kind in rng.choice(["~u", "$v"], 100, p=[0.8, 0.2])
    ]
    with Path("my_table.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    assert cli("audit", "my.py:star", "--table=my_table.csv", "--label=y", *BRIEF)[0] == 0


@pytest.mark.usefixtures("awkward")
def test_the_share_right_and_users_names():
    text = (OUT / "features.csv").read_text("utf-8-sig")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["d"] == "1"]
    shares = {(r["series"], r["feature"]): (r["share_right"], r["commonest"]) for r in rows}
    assert shares["star", "'=1+1"] == ("", "")
    right, commonest = map(float, shares["star", "größe 重=~u"])
    assert right == pytest.approx(1)
    assert 0.6 < commonest < 1
    assert float(shares["zero", "größe 重=~u"][0]) == pytest.approx(1 - commonest)
    assert "<img>" not in (OUT / "index.html").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("awkward")
def test_the_tables_compile_whatever_the_names():
    letters = latex.text("".join(map(chr, range(0x180))))
    body = rf"\input{{attacks}}\input{{features}}{letters}"
    (OUT / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=OUT, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-600:]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("my.py:star my.py:star", "named twice"),
        ("my.py:star my.py:absent", "has no 'absent'"),
        ("my.py:star my.py:rcc2 my.py:picky --kind=batch --kind=batch", "once for each"),
        ("my.py:star --quick", "--quick is for a comparison"),
        ("my.py:star --table=short.csv", "go together"),
        ("my.py:star --table=short.csv --label=y", "needs 20 rows"),
        ("my.py:star --dataset=wine --size=14", "wine has 13 features"),
        ("my.py:star --dataset=wein", "no data set 'wein'"),
        ("my.py:star --dataset=wine --kind=defense", "cannot join"),
        ("my.py:star --data=nowhere", "has no bank-additional-full.csv"),
        ("my.py:star --attacker=my.py:star", "needs --kind defense"),
        ("vflproofs.defenses:flip --kind=defense --attacker=os:getcwd", "f(A, b) or make(view)"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, words, message):
    Path("short.csv").write_text(
        "a,b,y\n" + "".join(f"{i % 3},{i % 4},{i % 2}\n" for i in range(12))
    )
    code, out, err = cli("audit", *words.split(), "--jobs=1")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_loader_gives_the_tables_of_reproduce():
    table = load_table("synthetic", seed=3)
    assert (table.X == protocols.prepare("synthetic", None, protocols.Settings(seed=3)).X).all()
    assert load_table("wine").columns[0] == "alcohol"
    with pytest.raises(ValueError, match="Did you mean robot"):
        load_table("Robot")


def test_the_loader_reads_the_papers_tables(shared):
    bank = load_table("bank", shared / "data")
    assert (bank.X.shape, len(bank.columns), bank.columns[14]) == ((41_188, 19), 19, "emp.var.rate")
    assert "campaign" not in load_table("bank", str(shared / "data"), protocol="authors").columns
    assert load_table("robot", shared / "data").X.shape == (5_456, 24)
