"""The types of results.json: the schema made from them, and what `results.load` lets through."""

import json
import subprocess
import sys
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from vflproofs import results
from vflproofs.errors import InputError
from vflproofs.report import matrix

ROOT = Path(__file__).parents[1]
COMMANDS = ["verify", "audit", "reproduce", "assess", "report"]


def saved(command):
    return json.loads((ROOT / "tests" / "cases" / f"{command}-format-1.json").read_bytes())


def first(run, verdict):
    return next(each for each in run["results"] if each["verdict"] == verdict)


@pytest.fixture
def load(tmp_path):
    def written_and_opened(run, **options):
        (tmp_path / "results.json").write_text(json.dumps(run))
        return results.load(tmp_path, **options)

    return written_and_opened


def unordered(text):
    """The order within a schema's lists means nothing, and depends on msgspec's version."""

    def in_order(value):
        if isinstance(value, list):
            return sorted(value, key=lambda each: json.dumps(each, sort_keys=True))
        return value

    return json.loads(text, object_hook=lambda o: {key: in_order(o[key]) for key in o})


def test_the_published_schema_is_that_of_the_types():
    generated = subprocess.check_output([sys.executable, "-m", "vflproofs.schema"])
    published = (ROOT / "docs" / "results.schema.json").read_bytes()
    assert unordered(published) == unordered(generated), "Run make schema."


@pytest.mark.parametrize("folder", ["published", "published/reproduce"])
def test_a_published_run_opens_unchanged(schema, folder):
    path = ROOT / "reports" / folder / "results.json"
    schema.validate(run := results.load(path, whole=True))
    assert results.dumps(run) == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("command", COMMANDS)
def test_keys_of_a_later_release_are_kept_but_fail_the_tests_schema(load, schema, command):
    for place in (lambda run: run, lambda run: (run["results"] or run["features"])[0]):
        place(run := saved(command))["later"] = {"nested": [1, None]}
        assert json.dumps(load(run, whole=True)) == json.dumps(run)
        assert not schema.is_valid(run)


@pytest.mark.parametrize(
    ("command", "keys", "value", "named"),
    [
        ("verify", ["command"], "prove", "$.command"),
        ("verify", ["seed"], -1, "$.seed"),
        ("verify", ["paper"], {}, "field `title` - at `$.paper`"),
        ("verify", ["results", 1, "cases"], True, "$.results[1].cases"),
        ("verify", ["results", 0, "verdict"], "held\n", "$.results[0].verdict"),
        ("verify", ["implementation"], {"ls": "skipped"}, "$.implementation"),
        ("audit", ["tier"], "easy", "$.tier"),
        ("audit", ["timeout"], "1", "$.timeout"),
        ("reproduce", ["curves"], [], "$.curves"),
        ("reproduce", ["curves", 0, "y", 0], None, "$.curves[0].y[0]"),
        ("assess", ["features", 0, "exact_share"], 1.5, "$.features[0].exact_share"),
        ("report", ["results", 0, "cells", 0], 3, "$.results[0].cells[0]"),
    ],
)
def test_one_line_names_the_bad_key(load, schema, command, keys, value, named):
    run = saved(command)
    reduce(getitem, keys[:-1], run)[keys[-1]] = value
    with pytest.raises(InputError, match="is damaged") as caught:
        load(run)
    (line,) = str(caught.value).splitlines()
    assert named in line
    assert not schema.is_valid(run)


def test_only_a_run_on_a_users_functions_may_have_no_results(load):
    run = saved("verify") | {"results": []}
    with pytest.raises(InputError, match=r"is damaged.*\$\.results"):
        load(run)


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999"])
def test_a_number_must_be_finite_even_under_an_unknown_key(tmp_path, number):
    text = json.dumps(saved("verify") | {"later": "number"}).replace('"number"', number)
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=f"{number} is not a finite number"):
        results.load(tmp_path)


def test_a_contradiction_names_its_claim_and_its_key(load):
    entry = first(run := saved("verify"), "held")
    entry["cases"] = 0
    with pytest.raises(InputError, match=f"'{entry['id']}' held, but has no `cases`"):
        load(run)


@pytest.mark.parametrize("head", [{}, {"command": "verify", "solver": "SCS"}])
def test_a_file_written_by_hand_opens_but_is_not_whole(load, head):
    entries = [{"id": "a", "witness": {"inputs": {"A": [[1, 0]]}}}, {"id": "b"}]
    run = {"format": 1, "results": entries} | head
    assert load(run) == run
    with pytest.raises(InputError, match="missing required field"):
        load(run, whole=True)


def test_a_result_copied_into_a_file_of_its_own_opens(load):
    run = {"format": 1, "results": [first(saved("verify"), "refuted")]}
    assert load(run) == run


def test_a_run_of_a_users_claims_and_functions_opens(load, schema):
    run = saved("verify")
    run["files"] = ["test_mine.py"]
    run["impl"] = {"source": "mine.py", "tier": "ordinary", "tolerance": None, "timeout": 10}
    run["implementation"] = {"ls": "refuted"}
    refuted, other = first(run, "refuted"), first(run, "held")
    refuted["functions"] = {"ls": "refuted"}
    refuted["witness"] |= {"function": "ls", "fault": "hung"}
    other["controls"][0]["reason"] = "It crashed."
    mine = {"id": "as I.printed", "file": "test_mine.py", "place": "", "controls": []}
    run["results"].append(other | mine | {"verdict": "inconclusive"})
    for document in (run, matrix.combine({"a": run, "b": run})):
        schema.validate(document)
        assert load(document, whole=True) == document


def test_an_erratum_of_the_paper_cannot_be_expected_to_hold(load):
    first(run := saved("verify"), "held")["id"] += ".too.printed"
    with pytest.raises(InputError, match="is an erratum"):
        load(run)


def judged(verdict, evidence):
    run = saved("verify") | {"implementation": {"ls": verdict}}
    for entry, found in zip(run["results"], evidence, strict=False):
        entry["functions"] = found
    return run


@pytest.mark.parametrize(
    "run",
    [
        judged("held", [{"ls": "held"}, {"rcc2": "refuted"}]),
        judged("inconclusive", []),
        judged("refuted", [{"ls": "held"}, {"ls": "refuted"}]),
    ],
)
def test_a_functions_verdict_may_rest_on_its_own_claims_alone(load, run):
    assert load(run) == run


@pytest.mark.parametrize(
    "evidence",
    [
        [],
        [{"rcc2": "held"}],
        [{"ls": "held"}, {"ls": "refuted"}],
        [{"ls": "held"}, {"ls": "inconclusive"}],
    ],
)
def test_a_function_held_only_if_every_claim_that_reached_it_says_so(load, evidence):
    with pytest.raises(InputError, match="'ls' held in `implementation`"):
        load(judged("held", evidence))
