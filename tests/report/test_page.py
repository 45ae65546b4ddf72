import copy
import html
import json
import re
import shlex

import pytest

import vflproofs
from vflproofs.claims import catalogue
from vflproofs.claims.paper import NOTATION
from vflproofs.report import mathml, render, wording

MARKUP = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def run():
    return json.loads(json.dumps(vflproofs.verify("thm3.value*", "lem2", examples=10)))


def test_the_page_stands_alone_and_its_links_land(run):
    page = render(run)
    assert not re.search(r"<script|src=|https?:|@import|url\(", page)
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))
    assert "1 statement is false as printed, and holds once repaired." in page
    assert "given that 0 and 1 are in the support of X" in page
    assert run["paper"]["sha256"] in page


def test_its_commands_and_snippets_reproduce_the_verdicts(run, cli, capsys):
    blocks = [html.unescape(block) for block in re.findall("<pre>(.*?)</pre>", render(run), re.S)]
    for result, command, snippet in zip(run["results"], blocks[::2], blocks[1::2], strict=False):
        exec(snippet, {})
        assert capsys.readouterr().out.startswith(result["verdict"])
        code, out, _ = cli(*shlex.split(command)[1:], "--jobs", 1)
        assert code == 0
        assert re.search(rf"{result['id']} +{wording.label(result)} +{result['cases']} ", out)


def test_all_text_from_the_file_stays_text(run):
    def spoiled(value, key=None):
        if isinstance(value, dict):
            return {name: spoiled(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [spoiled(each) for each in value]
        return value + MARKUP if isinstance(value, str) and key not in kept else value

    kept = ("command", "verdict", "expected")  # these choose what is shown
    run = copy.deepcopy(run) | {"options": {"table": "t.csv"}}
    page = render(spoiled(run))
    assert "<img" not in page
    assert page.count("&lt;img") > 50


@pytest.mark.parametrize(
    "tex", [r"\text{<script>x</script>}", r"\href{javascript:x}{y}", r"\text{&lt;b&gt;}", r"\frac{"]
)
def test_only_allowed_mathml_gets_through(tex):
    tags = re.findall(r"</?(\w+)([^>]*)>", mathml.prose(f"${tex}$"))
    assert tags
    assert all(name.startswith("m") or name == "code" for name, _ in tags)
    assert not any("href" in attributes for _, attributes in tags)


def test_every_formula_of_ours_converts():
    for text in [*NOTATION, *(claim.statement for claim in catalogue().values())]:
        page = mathml.prose(text)
        assert "<math" in page
        assert not re.search(r"\\|<code>|\$", page)


@pytest.mark.parametrize(
    ("index", "change", "label"),
    [
        (0, {"verdict": "inconclusive", "reason": "Too few."}, "inconclusive"),
        (1, {"verdict": "held", "witness": None}, "not refuted"),
        (1, {"expected": "held"}, "refuted"),
    ],
)
def test_a_surprise_leads_the_page(run, index, change, label):
    run = copy.deepcopy(run)
    run["results"][index] |= change
    assert wording.headline(run).startswith("1 claim did not come out as expected.")
    assert f'<span class="badge bad">{label}</span>' in render(run).partition("</table>")[0]
