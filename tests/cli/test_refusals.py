"""No traceback, no stray process, and a user's text stays text."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from vflproofs.audit.snippets import header
from vflproofs.text import inline, visible

LONG = "n" * 300
ACTIVE = "\x1b\0\r\u202e"


@pytest.mark.parametrize(
    "line",
    [
        f"verify lem1 --out {LONG}/o",
        f"verify lem1 --data {LONG}",
        f"reproduce bounds --data {LONG}",
        f"assess {LONG} --model {LONG}",
        f"report {LONG}",
        f"replay {LONG}",
        "verify lem1 --examples 1000000000",
        "verify --examples 1000000 --jobs 1",
        "reproduce bounds --dataset wine --compare brackets",
    ],
)
def test_one_line_and_exit_2(cli, line):
    Path("brackets").write_text("[" * 200_000)
    code, _, err = cli(*line.split())
    assert (code, len(err.splitlines())) == (2, 1)


def test_a_folder_that_cannot_be_entered(cli, monkeypatch):
    def denied(path, **_):  # which root would never be
        raise PermissionError(13, "Permission denied", str(path))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "is_dir", denied)
        code, _, err = cli("report", "closed/run")
    assert (code, len(err.splitlines())) == (2, 1)
    assert "'closed/run': Permission denied" in err


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="needs /dev/full")
@pytest.mark.parametrize("word", ["claims", "--help", "--version"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk(word, unbuffered):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "vflproofs", word]
        env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, env=env)
    assert (run.returncode, len(run.stderr.splitlines())) == (2, 1)
    assert "No space left" in run.stderr


def test_what_is_spelled_out():
    assert visible(f"é{ACTIVE}\n\t") == "é\\x1b\\x00\\r\\u202e\n\t"
    assert inline("a\nb") == "a\\nb"
    assert visible("می\u200cخواهم") == "می\u200cخواهم"


def test_an_errors_text_does_not_act_on_the_terminal(cli):
    Path("my-attack.py").write_text(f"def f(A, b):\n    raise ValueError({ACTIVE!r})")
    audit = cli("audit", "my-attack:f", "--only=in_box", "--no-ranking", "--budget=1")
    page = Path("reports/audit/index.html").read_text("utf-8")
    for text in (audit[1], cli("replay", "reports/audit")[1], page):
        assert "\\x1b" in text
        assert not set(ACTIVE) & set(text)


@pytest.mark.parametrize("module", ["my-attack", "class", "2nd"])
def test_a_snippet_imports_any_module(tmp_path, monkeypatch, module):
    (tmp_path / f"{module}.py").write_text("f = 7")
    monkeypatch.syspath_prepend(tmp_path)
    exec(header(f"{module}:f"), names := {})
    assert names["f"] == 7


def test_a_columns_name_stays_in_its_cell(cli, rng):
    rows = "".join(f"{a},{b},{c}\n" for a, b, c in rng.integers(2, size=(40, 3)))
    Path("t.csv").write_text(f'"two\nlines",ex\u202eit,y\n{rows}', "utf-8")
    _, out, _ = cli("assess", "t.csv", "--label=y", "--passive=two\nlines,ex\u202eit")
    assert {"two\\nlines", "ex\\u202eit"} <= {line.partition(" ")[0] for line in out.splitlines()}
    for name in "index.html", "features.csv", "options.csv":
        assert "\u202e" not in Path("reports/assess", name).read_text("utf-8")


@pytest.mark.parametrize(
    "words", [["replay"], ["assess", "t.csv", "--model"], ["claims", "lem1", "--x"]]
)
def test_a_refusal_spells_out_a_newline(cli, words):
    code, _, err = cli(*words, "two\nlines")
    assert (code, err.count("\n")) == (2, 1)
    assert "two\\nlines" in err


@pytest.mark.parametrize("flag", ["--seed", "--solver", "--out", "--timeout", "--unknown"])
@pytest.mark.parametrize("sign", ["9", "n"])
def test_a_refusal_of_a_long_value_is_short(cli, flag, sign):
    code, _, err = cli("verify", "lem1", f"{flag}={sign * 5000}")
    assert code == 2
    assert len(err) < 700
    assert "invalid parse" not in err


def test_a_device_is_not_read_as_results(cli):
    code, _, err = cli("replay", "/dev/zero")
    assert (code, err.count("\n")) == (2, 1)
    assert "is a device" in err


@pytest.mark.parametrize("weight", ["1e-160", "1e-320", "1e308"])
@pytest.mark.filterwarnings("error")
def test_a_weight_of_an_absurd_size(cli, weight):
    Path("t.csv").write_text("age,x\n" + "".join(f"{20 + i},{i % 3}\n" for i in range(60)))
    Path("w.csv").write_text(f"age\n{weight}\n")
    code, _, err = cli("assess", "t.csv", "--model=w.csv")
    assert (code, err.count("\n")) == (2, 1)
    assert "weights" in err
