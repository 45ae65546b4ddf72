import copy
import json
import re
from pathlib import Path

import pytest

import vflproofs
from vflproofs.report import render, write

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(scope="module")
def runs():
    ids = "prop2.unique_feasible", "prop3.unique_feasible", "thm3.value.printed"
    return vflproofs.verify(*ids, examples=1), vflproofs.verify(*ids[:2], examples=1, solver="OSQP")


@pytest.fixture
def saved(cli, runs):
    for name, run in zip("ab", runs, strict=True):
        write(Path("runs", name), run)
    return copy.deepcopy(runs)


def page(folder="reports/report"):
    return Path(folder, "index.html").read_text(encoding="utf-8")


def cells(id):
    row = re.search(rf"<code>{id}</code></th>(.*?)</tr>", page(), re.S)[1]
    return re.findall(r'(?:badge \w+|<td class="small soft)">([^<]+)', row)


def test_one_file_gives_the_same_page(cli, saved):
    code, out, _ = cli("report", "runs/a/results.json")
    assert (code, page()) == (0, page("runs/a"))
    assert "1 statement is false as printed" in out.splitlines()[-1]
    assert cli("report", "runs/a", "--quiet") == (0, "", "")


def test_rebuilding_in_place_leaves_the_results_alone(cli, saved):
    Path("runs/a/results.json").write_text(text := json.dumps(saved[0]))
    Path("runs/a/index.html").unlink()
    assert cli("report", "runs/a", "--out", "runs/a")[0] == 0
    assert (page("runs/a"), Path("runs/a/results.json").read_text()) == (render(saved[0]), text)


def test_several_files_give_the_matrix(cli, saved):
    code, out, _ = cli("report", "runs/b", "runs/a/results.json")
    assert (code, "In 2 runs, 3 claims came out as expected" in out) == (0, True)
    assert "<th>OSQP</th><th>built-in</th>" in page()
    assert cells("prop2.unique_feasible") == ["skipped", "held"]
    assert cells("thm3.value.printed") == ["not run", "false as printed"]
    assert cli("report", "reports/report", "--out", "again")[0] == 0
    assert page("again") == page()


def test_one_surprise_in_a_folder_of_runs_exits_1(cli, saved):
    saved[1]["results"][1] |= {"verdict": "inconclusive", "proved": False, "reason": "Too <few>."}
    write(Path("runs/c"), saved[1])
    code, out, _ = cli("report", "runs", "--quiet")
    assert (code, out.splitlines()[0]) == (1, "Not as expected: prop3.unique_feasible")
    assert cells("prop3.unique_feasible") == ["held", "held", "inconclusive"]
    assert re.search(r"with OSQP \(3\): .*Too &lt;few&gt;", page())


def test_a_matrix_among_its_runs_hides_no_later_one_and_is_not_replayed(cli, saved):
    assert cli("report", "runs", "--out", "runs")[0] == 0
    saved[1]["results"][1] |= {"verdict": "inconclusive", "proved": False, "reason": "Too few."}
    write(Path("runs/c"), saved[1])
    assert cli("report", "runs", "--out", "runs")[0] == 1
    code, _, err = cli("replay", "runs")
    assert (code, "Give one of its runs" in err) == (2, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["runs", "--out", "runs/a"], "would replace a run"),
        (["runs/b", "--out", "runs/a"], "would replace a run"),
        (["runs/a", CASES / "audit-format-1.json"], "is from audit"),
        (["."], "No such file"),
    ],
)
def test_what_cannot_be_combined_is_refused(cli, saved, words, message):
    before = Path("runs/a/results.json").read_bytes()
    code, _, err = cli("report", *words)
    assert (code, message in err, Path("runs/a/results.json").read_bytes()) == (2, True, before)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda run: run.pop("paper"),
        lambda run: run.update(command="../head"),
        lambda run: run.update(results=[]),
        lambda run: run["results"][0].pop("verdict"),
        lambda run: run["results"][0].update(verdict="Held"),
        lambda run: run["results"][0].update(cases="many"),
        lambda run: run["results"][0].update(margin=float("nan")),
        lambda run: run["results"][2]["witness"]["inputs"].update(A=[[1], []]),
    ],
)
def test_a_damaged_file_gets_one_line(cli, saved, spoil):
    spoil(saved[0])
    Path("bad.json").write_text(json.dumps(saved[0]))
    for others in ([], ["runs/b"]):
        code, out, err = cli("report", "bad.json", *others)
        assert (code, out, err.count("\n"), "bad.json" in err) == (2, "", 1, True)
    assert not Path("reports").exists()
