"""The two promises of docs/stable.md."""

import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import pytest

import vflproofs
from vflproofs.catalogue import catalogue
from vflproofs.cli.arguments import parser

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
MODULES = ["attacks", "attacks.blackbox", "attacks.informed", "defenses", "strategies", "training"]
SAVED = {path.name.partition("-")[0]: path for path in sorted(CASES.glob("*-format-1.json"))}


def table(heading):
    """Each row's first cell, and the names in its second."""
    text = (ROOT / "docs" / "stable.md").read_text(encoding="utf-8")
    section = text.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(.+?)` \|(.*)\|$", section, re.M)
    return {key: set(re.findall("`(.+?)`", rest)) for key, rest in rows}


def commands():
    return parser()._subparsers._group_actions[0].choices


def test_the_public_names_are_those_listed():
    found = {f"vflproofs.{name}": set(attrgetter(name)(vflproofs).__all__) for name in MODULES}
    assert table("Python names") == found | {"vflproofs": set(vflproofs.__all__)}


def test_the_flags_are_those_listed():
    flags = {name: set(each._option_string_actions) for name, each in commands().items()}
    assert table("Flags") == {name: each - {"-h", "--help"} for name, each in flags.items()}


def test_the_claim_ids_are_those_listed():
    listed = {f"{topic}.{name}" for topic, names in table("Claim ids").items() for name in names}
    assert listed == set(catalogue())


def test_released_calls_still_bind():
    """A function may gain arguments with defaults, after those that it has."""
    for line in (CASES / "signatures.txt").read_text().splitlines():
        name, *released = line.split()
        now = inspect.signature(attrgetter(name)(vflproofs)).parameters.values()
        marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "-"}
        words = [
            marks.get(p.kind.name, "") + p.name + "?" * (p.default is not p.empty) for p in now
        ]
        placed = [word for word in released if word[0] not in "-*"]
        assert (name, words[: len(placed)]) == (name, placed)
        assert set(released) <= set(words), name
        assert all(word.endswith("?") for word in set(words) - set(released)), name


def test_each_command_that_writes_has_a_saved_run():
    assert set(SAVED) == {name for name, each in commands().items() if each.get_default("out")}


@pytest.mark.parametrize("command", SAVED)
def test_a_saved_run_opens_whole(cli, schema, command):
    schema.validate(run := json.loads(SAVED[command].read_bytes()))
    assert cli("report", SAVED[command])[::2] == (0, "")
    assert json.loads(Path("reports/report/results.json").read_bytes()) == run
    page = Path("reports/report/index.html").read_text(encoding="utf-8")
    names = [each.get("id") or each["name"] for each in run["results"] or run["features"]]
    assert all(name in page for name in (run["figures"] if command == "reproduce" else names))


@pytest.mark.parametrize(
    ("command", "code", "says", "times"),
    [
        ("verify", 1, "  refuted: ", 2),
        ("audit", 1, "  refuted: ", 3),
        ("reproduce", 0, "no saved witness", 1),
        ("assess", 0, "no saved witness", 1),
        ("report", 2, "Give one of its runs", 1),
    ],
)
def test_a_saved_run_replays(cli, command, code, says, times):
    target = [f"--target={ROOT}/examples/faulty.py:estimate"] * (command == "audit")
    found, out, err = cli("replay", SAVED[command], *target)
    assert (found, (out + err).count(says)) == (code, times)


@pytest.mark.parametrize("reader", ["report", "replay"])
@pytest.mark.parametrize("command", SAVED)
def test_a_newer_or_a_damaged_file_gets_one_line(cli, reader, command):
    text = SAVED[command].read_text(encoding="utf-8")
    for content, message in (
        (json.dumps(json.loads(text) | {"format": 2}), "newer than this vflproofs"),
        (text[: len(text) // 2], "is not JSON"),
        (json.dumps(json.loads(text) | {"results": [7]}), "damaged"),
    ):
        Path("bad.json").write_text(content, encoding="utf-8")
        code, out, err = cli(reader, "bad.json")
        assert (code, out, err.count("\n"), message in err) == (2, "", 1, True)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda run: run["results"][0].update(verdict="passed"),
        lambda run: run["results"][0].update(unheard_of=1),
        lambda run: run["results"][0].pop("controls"),
        lambda run: run.update(command="audit"),
    ],
)
def test_the_schema_can_fail(schema, spoil):
    spoil(run := json.loads(SAVED["verify"].read_bytes()))
    assert not schema.is_valid(run)


IN_PART = {"statement": "True", "scope": "None.", "missing": "all of it"}


def test_an_older_page_keeps_its_steps_and_says_what_proved_meant(cli):
    assert cli("report", CASES / "verify-by-rewriter.json", "--out=old")[0] == 0
    page = Path("old/index.html").read_text("utf-8")
    for text in ("by Penrose", "Term of left − right", "no proof assistant checked"):
        assert text in page
    assert "Coq accepts" not in page


def first(run, verdict):
    return next(each for each in run["results"] if each["verdict"] == verdict)


@pytest.mark.parametrize("reader", ["report", "replay"])
@pytest.mark.parametrize(
    ("command", "spoil"),
    [
        ("verify", lambda run: run.update(format=True)),
        ("verify", lambda run: run.update(results=[], curves=[1])),
        ("verify", lambda run: run["results"].append(run["results"][0])),
        ("verify", lambda run: first(run, "refuted").update(witness=None)),
        ("verify", lambda run: first(run, "refuted").update(verdict="held", expected="held")),
        ("verify", lambda run: first(run, "refuted").update(verdict="observed")),
        ("verify", lambda run: first(run, "held").update(required=False)),
        ("verify", lambda run: first(run, "held").update(verdict=None, expected=None)),
        ("verify", lambda run: first(run, "held").update(expected="inconclusive")),
        ("verify", lambda run: first(run, "held").update(cases=0)),
        ("verify", lambda run: first(run, "held").update(controls=[])),
        ("verify", lambda run: first(run, "held")["controls"][0].update(caught=False)),
        ("verify", lambda run: first(run, "held").update(proved=True, proofs=[])),
        ("verify", lambda run: first(run, "held").update(proved=True, proofs=[], formal=IN_PART)),
        ("verify", lambda run: first(run, "refuted").update(proved=True)),
        ("audit", lambda run: first(run, "refuted").update(required=None)),
        ("audit", lambda run: first(run, "refuted").update(required=False, expected="held")),
        ("audit", lambda run: first(run, "refuted").pop("witness")),
    ],
)
def test_a_file_that_contradicts_itself_gives_no_verdict(cli, reader, command, spoil):
    spoil(run := json.loads(SAVED[command].read_bytes()))
    Path("bad.json").write_text(json.dumps(run))
    code, out, err = cli(reader, "bad.json")
    assert (code, out, "is damaged" in err) == (2, "", True)


def test_a_witness_written_by_hand_replays(cli):
    entry = {
        "id": "thm3.value.printed",
        "witness": {"inputs": {"A": [[1, 0]], "X": [[1, 0]], "p": [1]}},
    }
    Path("mine.json").write_text(json.dumps({"format": 1, "results": [entry]}))
    code, out, _ = cli("replay", "mine.json")
    assert (code, "  refuted: " in out) == (1, True)
