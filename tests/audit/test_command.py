import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
QUICK = ("--no-ranking", "--max-features", 3, "--budget", 3600)


def saved():
    run = json.loads(Path("reports/audit/results.json").read_bytes())
    return {result["id"]: result for result in run["results"]}


def wait_until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.1)
    return False


def all_ended(pids):
    states = subprocess.run(
        ["ps", "-o", "stat=", "-p", ",".join(pids)], capture_output=True, check=False
    )
    return all(state.startswith(b"Z") for state in states.stdout.split())


def test_the_examples_and_replay(cli):
    sound, faulty = (f"{ROOT}/examples/{name}.py:estimate" for name in ("sound", "faulty"))
    assert cli("audit", sound, "--like", "half_star", "--tier", "extreme", "--quiet", *QUICK) == (
        0,
        "",
        "",
    )
    code, out, _ = cli("audit", faulty, "--like", "half_star", *QUICK)
    assert code == 1
    assert "Required, but not held: consistent (refuted)" in out
    assert "proved" not in out
    snippet = subprocess.run(
        [sys.executable, "-c", saved()["consistent"]["snippet"]], capture_output=True, check=False
    )
    assert b"AssertionError" in snippet.stderr
    assert cli("replay", "reports/audit", "consistent", "row_invariant")[0] == 1
    assert cli("replay", "reports/audit", "consistent", "row_invariant", "--target", sound)[0] == 0


@pytest.mark.parametrize(
    ("name", "fault"), [("hangs", "did not return in time"), ("dies", "Signal 9 killed it")]
)
def test_a_hang_or_a_death_is_refuted_with_its_input(cli, flawed, name, fault):
    code, out, _ = cli("audit", f"{flawed.path}:{name}", "--timeout", 1, *QUICK)
    result = saved()["well_formed"]
    assert (code, len(result["witness"]["inputs"]["x"])) == (1, 3)
    assert fault in result["witness"]["fault"]
    assert all(count["failed"] <= 2 for count in result["counts"].values())
    assert "given up" in out
    assert saved()["in_box"]["verdict"] != "held" != saved()["consistent"]["verdict"]


def test_the_first_format_still_replays(cli):
    stored = ROOT / "tests" / "cases" / "audit-format-1.json"
    for name, verdict in (("faulty", "refuted"), ("sound", "held")):
        out = cli("replay", stored, "--target", f"{ROOT}/examples/{name}.py:estimate")[1]
        assert [line.split()[1] for line in out.splitlines()] == [f"{verdict}:"] * 3


def test_a_cache_shows_up_in_a_new_process(cli, flawed):
    target = f"{flawed.path}:cached_by_shape"
    assert cli("audit", target, "--require", "deterministic", "--only", "in_box", *QUICK)[0] == 1
    assert saved()["deterministic"]["verdict"] == "refuted"
    code, out, _ = cli("replay", "reports/audit")
    assert (code, "deterministic  refuted" in out, " held" in out) == (1, True, False)


def test_printing_does_no_harm_and_markup_stays_text(cli, flawed):
    assert cli("audit", f"{flawed.path}:chatty", "--only", "consistent", "--quiet", *QUICK)[:2] == (
        0,
        "",
    )
    assert cli("audit", f"{flawed.path}:markup", *QUICK)[0] == 1
    page = Path("reports/audit/index.html").read_text(encoding="utf-8")
    assert ("<img" in page, "&lt;img src=x&gt;" in page) == (False, True)


def test_the_budget_cuts_the_work_short_and_says_so(cli):
    Path("neighbor.py").write_text("import time\ndef pause(): time.sleep(0.01)")
    Path("my-file.py").write_text(
        "import neighbor\nf = lambda A, b: neighbor.pause() or [0.5] * A.shape[1]"
    )
    assert "cut short the search" in cli("audit", "my-file.py:f", "--budget", 2)[1]
    assert 0 < saved()["in_box"]["cases"] < 200


@pytest.mark.parametrize("stop", [None, signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(flawed, tmp_path, stop):
    command = [sys.executable, "-m", "vflproofs", "audit", f"{flawed.path}:hangs_with_a_helper"]
    limits = ["--timeout", "600"] if stop else ["--timeout", "2", "--budget", "0.1"]
    audit = subprocess.Popen(command + limits, cwd=tmp_path, stdout=subprocess.DEVNULL)
    assert wait_until((tmp_path / "pids").exists)
    if stop:
        os.kill(audit.pid, stop)
    assert audit.wait(120) == {None: 1, signal.SIGINT: 130, signal.SIGKILL: -9}[stop]
    assert wait_until(lambda: all_ended((tmp_path / "pids").read_text().split()))


@pytest.mark.parametrize(
    ("source", "words", "message"),
    [
        ("", "absent.py:f", "no file absent.py"),
        ("", "my.py", "Write FILE.py:NAME"),
        ("", "no_such_module:f", "No module named"),
        ("def g(A, b): pass", "my.py:f", "Name one of: g"),
        ("def f(A, b)", "my.py:f", "my.py, line 1"),
        ("1 / 0", "my.py:f", "ZeroDivisionError: division by zero (my.py, line 1)"),
        ("import os; os._exit(3)", "my.py:f", "ended its process"),
        ("f = 1", "my.py:f", "Name a function"),
        ("def f(A): pass", "my.py:f", "cannot be called as f(A, b)"),
        ("", "my.py:f --require inbox", "Did you mean in_box?"),
        ("", "my.py:f --like cls", "Choose from: half,"),
        ("", "my.py:f --kind defense --like rcc2", "Use --require"),
        ("", "my.py:f --tolerance 1", "at most 0.01"),
        ("", "my.py:f --budget nan", "above 0"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, source, words, message):
    Path("my.py").write_text(source)
    code, out, err = cli("audit", *words.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_manual_leads_to_a_passing_pytest_run(tmp_path):
    page = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"```py\n# (\S+)\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(code)
    (tmp_path / "test_strict.py").write_text(
        "import vflproofs\nfrom my import estimate\n"
        "@vflproofs.parametrize_with_guarantees([estimate], require=['in_box'], max_features=2,\n"
        "                                       expect_fail={'consistent': 'but it holds'})\n"
        "def test(estimator, check): check(estimator)"
    )
    command = [sys.executable, "-m", "pytest", "-rA", "--color=no"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    failed = re.findall(r"^FAILED (\S+)", out, re.M)
    assert failed == [f"test_strict.py::test[estimate-{id}]" for id in ("in_box", "consistent")]
    assert "XFAIL test_my.py::test_guarantees[estimate-in_box]" in out
    assert "PASSED test_my.py::test_guarantees[estimate-beats_half]" in out
    assert "left = abs(answer - answer.clip(0, 1))" in out


@pytest.mark.parametrize(
    "body",
    [
        "assert vars(f).setdefault('shape', A.shape) == A.shape",  # as a warm start might
        "assert __import__('random').random() < 0.98",
    ],
)
def test_a_fault_that_needs_luck_or_earlier_calls_never_replays_as_held(cli, body):
    Path("my.py").write_text(f"def f(A, b):\n    {body}\n    return [0.5] * A.shape[1]\n")
    assert (
        cli("audit", "my.py:f", "--only", "well_formed", "--no-ranking", "--max-features=8")[0] == 1
    )
    assert not saved()["well_formed"]["witness"]["repeatable"]
    code, out, _ = cli("replay", "reports/audit")
    assert (code, " held" in out) == (1, False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
def test_a_function_that_hangs_in_compiled_code_dies_with_its_parent(tmp_path):
    (tmp_path / "stuck.py").write_text(
        "import os, pathlib, re\n"
        "def f(A, b):\n"
        "    pathlib.Path('new').write_text(str(os.getpid()))\n"
        "    os.rename('new', 'pids')\n"
        "    re.match('(a+)+$', 'a' * 99 + 'b')"
    )
    command = [sys.executable, "-m", "vflproofs", "audit", "stuck.py:f", "--timeout=600"]
    audit = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL)
    assert wait_until((tmp_path / "pids").exists)
    audit.terminate()
    audit.wait(120)
    assert wait_until(lambda: all_ended([(tmp_path / "pids").read_text()]))
