import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from vflproofs import results
from vflproofs.errors import InputError
from vflproofs.geometry.system import System

QUICK = ("--examples", 10, "--jobs", 1)


def saved(folder="reports/verify"):
    def refuse(name):
        raise AssertionError(f"{name} is not strict JSON")

    return json.loads(Path(folder, "results.json").read_bytes(), parse_constant=refuse)


def test_verify_prints_a_table_and_writes_only_its_report(cli):
    code, out, err = cli("verify", "thm3.value*", *QUICK)
    assert (code, err) == (0, "")
    assert out.splitlines()[-1].endswith(
        "1 statement is false as printed, and holds once repaired."
    )
    files = {str(path) for path in Path().rglob("*") if path.is_file()}
    assert files == {"reports/verify/index.html", "reports/verify/results.json"}
    run = saved()
    assert (run["format"], run["command"], run["seed"]) == (1, "verify", 0)
    printed, repaired = run["results"]
    assert (printed["expected"], printed["verdict"], printed["severity"]) == ("refuted",) * 2 + (
        "typo",
    )
    assert all(count["cases"] for count in repaired["tables"].values())
    assert list(repaired["tables"]) == ["digits", "wine", "cancer"]
    assert cli("verify", "thm2.ls", *QUICK, "--quiet") == (0, "", "")


def test_a_fault_exits_1_and_replays_until_it_is_mended(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(System, "nearest_solution", lambda self, to: self.c @ self.Q + to)
        code, out, _ = cli("verify", "thm2.half_star", *QUICK, "--quiet")
        assert (code, "refuted" in out) == (1, True)
        assert cli("replay", "reports/verify/results.json")[0] == 1
    code, out, _ = cli("replay", "reports/verify/results.json", "thm2.half_star")
    assert (code, out.split()[1]) == (0, "held:")


def test_a_users_table_joins_the_real_cases(cli, rng):
    rows = "".join(f"{a:.3f},{b:.3f},{c:.3f},{int(a > b)}\n" for a, b, c in rng.random((40, 3)))
    Path("my <b>.csv").write_text(f"a,b,c,y\n{rows}1,,1,1\n")
    code, out, err = cli("verify", "thm1", "--table", "my <b>.csv", "--label", "y", *QUICK)
    assert (code, "1 of 41 rows" in err) == (0, True)
    assert [result["tables"]["my <b>.csv"]["cases"] for result in saved()["results"]] == [3] * 3
    assert "my <b>.csv (40 rows, 3 features): 9 real cases\n" in out
    assert "my <b>" not in Path("reports/verify/index.html").read_text(encoding="utf-8")


def test_results_say_which_solver_ran_and_what_it_cannot_express(cli):
    ids = "prop2.unique_feasible", "prop3.relaxation", "thm2.ls"
    assert cli("verify", *ids, "--solver", "osqp", *QUICK)[0] == 0
    sdp, qp, plain = saved()["results"]
    assert (sdp["verdict"], sdp["reason"]) == (
        "skipped",
        "OSQP cannot express a semidefinite program.",
    )
    assert (qp["verdict"], qp["solvers"], plain["solvers"]) == ("held", ["OSQP"], [])
    assert "Nothing was checked" in cli("verify", "prop2", "--solver", "HIGHS", *QUICK)[1]


def test_a_sloppy_solver_is_inconclusive_and_never_refutes(cli, monkeypatch):
    monkeypatch.setattr("vflproofs.geometry.programs.ACCURACIES", (1e-2,))
    assert cli("verify", "thm1.rcc2_le_half_star", "--solver", "SCS", *QUICK)[0] == 1
    (result,) = saved()["results"]
    assert (result["verdict"], result["witness"]) == ("inconclusive", None)
    assert result["unsolved"]["SCS"] > 0


def test_claims_lists_ids_places_and_statements(cli):
    code, out, _ = cli("claims", "lem3")
    assert code == 0
    assert [line.split()[:4] for line in out.splitlines()] == [
        [id, "Lemma", "3", "Mixing"] for id in ("lem3.invariance.printed", "lem3.invariance")
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "required: COMMAND"),
        ("verify thm2.lss", "Did you mean thm2.ls?"),
        ("verify --solver gurobi", "Choose one of CLARABEL"),
        ("verify --examples 0", "from 1 up"),
        ("verify --seed x", "from 0 up"),
        ("verify --table file", "go together"),
        ("verify --table absent.csv --label y", "No such file"),
        ("verify --table . --label y", "Is a directory"),
        ("verify --table file --label y", "no header with a column 'y'"),
        ("verify --data .", "has no bank-additional-full.csv"),
        ("verify --out file", "Give --out a folder"),
        ("verify --out file/below", "Give --out a folder"),
        ("replay absent.json", "No such file"),
        ("replay file", "is not JSON"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, words, message):
    Path("file").write_text("a,b\n")
    code, out, err = cli(*words.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["file"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([], "damaged"),
        ({"format": 2}, "newer"),
        ({"format": 1, "results": [{"id": "thm2.ls", "witness": 1}]}, "damaged"),
        (
            {"format": 1, "results": [{"id": "thm2.ls", "witness": {"inputs": {}}}]},
            "takes the inputs",
        ),
    ],
)
def test_a_damaged_results_file(cli, content, message):
    Path("r.json").write_text(json.dumps(content))
    code, _, err = cli("replay", "r.json")
    assert (code, message in err) == (2, True)


def test_a_failed_write_replaces_nothing(tmp_path):
    results.save(tmp_path, {"a": "old"})
    with pytest.raises(InputError, match="Cannot write"):
        results.save(tmp_path, {"a": "new", "no/such/folder": ""})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize(
    ("send", "number", "code"), [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)]
)
def test_a_stopped_run_leaves_the_previous_report_whole_and_no_worker(tmp_path, send, number, code):
    before = {"index.html": "page", "results.json": "results"}
    results.save(tmp_path, before)
    command = [sys.executable, "-m", "vflproofs", "verify", "--jobs", "2", "--out", tmp_path]
    terminal, stderr = os.openpty()
    child = subprocess.Popen(command, stderr=stderr, start_new_session=True)
    assert b"%" in os.read(terminal, 100)  # the progress line, so the workers are busy
    send(child.pid, number)
    assert child.wait(60) == code
    os.write(stderr, b".")  # so that there is something to read
    assert b"Traceback" not in os.read(terminal, 10_000)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
    for _ in range(100):
        listing = subprocess.check_output(["ps", "-A", "-o", "pgid=,stat="], text=True)
        states = [line.split() for line in listing.splitlines()]
        if not (alive := [s for group, s in states if group == str(child.pid) and s[0] != "Z"]):
            break
        time.sleep(0.1)
    assert not alive


def test_pytest_writes_the_same_results(cli, tmp_path):
    module = Path(__file__).parents[2] / "properties" / "test_lemma3.py"
    options = [
        "--examples=10",
        "--jobs=1",
        "-p",
        "no:cacheprovider",
        f"--out={tmp_path / 'pytest'}",
    ]
    subprocess.run([sys.executable, "-m", "pytest", module, *options], check=True)
    cli("verify", "lem3", *QUICK)
    assert saved("pytest") == saved()
