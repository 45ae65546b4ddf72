"""A user's file of claims, under the command line, pytest and Python."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import vflproofs

QUICK = ("--examples", 20, "--jobs", 1)
HEAD = """
import numpy as np
from hypothesis import strategies as st
from vflproofs import AtMost, Equal, attacks, claim, control, require
from vflproofs.strategies import systems
"""
TRUE = """
@claim("mine.short", cases=systems())
@control("Half* for LS", ls=attacks.half_star)
def test_short(A, X, impl):
    yield AtMost("shorter", (impl.ls(A, X @ A.T) ** 2).sum(axis=1), (X**2).sum(axis=1))
"""
FALSE = """
@claim("thm2.ls", cases=systems())
def test_short(A, X, impl):
    "LS <img src=x> stays above 0."
    yield AtMost("0 ≤ LS", 0, impl.ls(A, X @ A.T))
"""


def write(*parts, name="test_mine.py"):
    Path(name).write_text("".join([HEAD, *parts]), encoding="utf-8")
    return name


def saved(folder="reports/verify"):
    return json.loads(Path(folder, "results.json").read_bytes())


def run_pytest(*words):
    command = [sys.executable, "-m", "pytest", "-rA", "--color=no", *words]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def test_claims_are_searched_shrunk_reported_and_replayed(cli):
    code, out, _ = cli("verify", write(TRUE, FALSE), *QUICK)
    assert (code, out.splitlines()[-1]) == (1, "1 of 2 claims held. Refuted: thm2.ls.")
    held, refuted = saved()["results"]
    assert (held["real_cases"] > 0, held["file"]) == (True, "test_mine.py")
    assert sum(map(np.size, refuted["witness"]["inputs"].values())) == 4
    page = Path("reports/verify/index.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page
    assert not re.search("<img|Rassouli|Theorem 2|the paper", page.partition("<body>")[2])
    assert cli("report", "reports/verify")[0] == 1
    assert cli("replay", "reports/verify")[1].startswith("thm2.ls  refuted: 0 ≤ LS")
    mended = write(FALSE.replace("impl.ls", "impl.rcc2"), name="mended.py")
    assert cli("replay", "reports/verify", "--target", mended)[0] == 0


def test_pytest_workers_and_python_give_the_same_results(cli):
    cli("verify", write(TRUE, FALSE), "--examples=20", "--jobs=2")
    out = run_pytest("--vflproofs-examples=20", "--vflproofs-out=pytest", "--vflproofs-jobs=1")
    assert re.findall(r"^(PASSED|FAILED) \S+::(\S+)", out, re.M) == [
        ("PASSED", "mine.short"),
        ("PASSED", "mine.short-control1"),
        ("FAILED", "thm2.ls"),
    ]
    assert "Witness: A = " in out
    assert saved("pytest") == saved() == vflproofs.verify("test_mine.py", examples=20)


def test_a_claim_itself_can_be_verified_and_checked(cli):
    mine = runpy.run_path(write(FALSE))["test_short"]
    (result,) = vflproofs.verify(mine, examples=5)["results"]
    assert vflproofs.check_claim(mine, **result["witness"]["inputs"]).verdict == "refuted"


def test_the_plugin_leaves_common_options_and_heavy_imports_alone(cli):
    Path("conftest.py").write_text(
        "def pytest_addoption(parser):\n"
        "    for name in ('seed', 'jobs', 'out', 'data'): parser.addoption('--' + name)"
    )
    Path("test_other.py").write_text("import sys\ndef test(): assert 'numpy' not in sys.modules")
    assert "1 passed" in run_pytest("--seed=1")


def test_a_true_theorem_about_a_solver_needs_no_accuracy_of_its_own(cli):
    theorem = """
@claim("nearer", cases=systems())
@control("RCC1 for RCC2", rcc2=attacks.rcc1)
def nearer(A, X, impl):
    errors = [((f(A, X @ A.T) - X) ** 2).sum(axis=1) for f in (impl.rcc2, impl.half_star)]
    yield AtMost("RCC2 is nearer", *errors)
"""
    assert cli("verify", write(theorem), "--jobs=1", "--quiet")[0] == 0


def test_steering_and_shrinking_keep_to_the_cases_that_were_asked_for(cli):
    """Our own claims have a vector w, which is moved freely, and scores c, which lie in [0, 1]."""
    claims = """
row = lambda A: st.sampled_from(list(A))
@claim("inside", cases=systems(rank="below d", w=st.floats(2, 3), t=row))
def inside(A, w, t):
    yield AtMost("w is in its range", abs(w - 2.5), 0.5)
    yield AtMost("the rank is below d", np.linalg.matrix_rank(A), A.shape[1] - 1)
    yield Equal("t is a row", (A == t).all(axis=1).any(), True)

@claim("false", cases=systems(rank="below d", c=st.floats(2, 3)))
def false(c):
    yield AtMost("c ≤ 1", c, 1)
"""
    cli("verify", write(claims), "--jobs=1")
    inside, false = saved()["results"]
    assert (inside["witness"], inside["steered_cases"] > 0) == (None, True)
    A, c = (np.array(false["witness"]["inputs"][name]) for name in "Ac")
    assert (np.linalg.matrix_rank(A) < A.shape[1], 2 <= c <= 3) == (True, True)
    assert cli("replay", "reports/verify")[1].startswith("false  refuted")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("def f(A, X):\n    assert A.ndim == 2", "must yield Equal"),
        ("def f(A, X):\n    yield A.ndim == 2", "must yield Equal"),
        ("def f(A, b):\n    yield Equal('', 0, 0)", "It takes b, but its cases have only A, X"),
        ("def f(A, impl):\n    yield Equal('', impl.rcc(A), 0)", "Did you mean rcc2?"),
        ("def f(A):\n    raise SystemExit", "SystemExit (test_mine.py, line 9)"),
        ("def f(A):\n    yield Equal('', 0, 0)\n    return Equal('no', 0, 1)", "does not yield it"),
        ("def f(A):\n    yield Equal('', 0, 0)\n    Equal('no', 0, 1)", "does not yield it"),
        (
            "def f(A):\n    yield Equal('', A.any(), 1)\n    require(A.any(), 'A')",
            "must come before",
        ),
        ("def f(A):\n    yield Equal('', A * 1j, 0)", "is complex"),
        ("def f(A):\n    yield Equal('', attacks.ls(A, 0 * A.T), 0)", "never calls impl.ls"),
        ("def f(A):\n    yield from ()", "Nothing was compared"),
    ],
)
def test_a_body_that_checks_nothing_says_so(cli, body, reason):
    head = "@claim('f', cases=systems())\n@control('c', ls=attacks.zero)\n"
    code, out, _ = cli("verify", write(head, body), "--examples=1", "--jobs=1")
    assert (code, saved()["results"][0]["verdict"], reason in out) == (1, "inconclusive", True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no @claim"),
        (TRUE + TRUE, "Two claims have the id mine.short"),
        (TRUE.replace("ls=", "rcc_2="), "Did you mean rcc2?"),
        (TRUE.replace("systems()", "systems"), "must be a call of"),
        (TRUE.replace("systems()", "systems(max_feature=3)"), "no option max_feature"),
        ("def f(", "Syntax error"),
    ],
)
def test_a_file_that_cannot_be_used_gets_one_line(cli, text, message):
    code, out, err = cli("verify", write(text), *QUICK)
    assert (code, out, err.count("\n"), message in err) == (2, "", 1, True), err


def test_cancellation_asks_for_a_unit_and_refutes_nothing(cli):
    claims = """
def residual(A, X, impl, **unit):
    yield Equal("A x = b", (impl.ls(A, X @ A.T) - X) @ A.T, 0, **unit)

wrong = control("Half for LS", ls=attacks.half)
claim("bare", cases=systems())(wrong(lambda A, X, impl: residual(A, X, impl)))
claim("sized", cases=systems())(wrong(lambda A, X, impl: residual(A, X, impl, unit=abs(A).sum())))
"""
    cli("verify", write(claims), *QUICK)
    bare, sized = saved()["results"]
    assert (bare["verdict"], "unit=" in bare["reason"]) == ("inconclusive", True)
    assert sized["verdict"] == "held"
