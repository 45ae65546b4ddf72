import copy
import html
import json
import re
import shlex

import pytest

import vflproofs
from vflproofs.catalogue import catalogue
from vflproofs.paper import NOTATION
from vflproofs.report import mathml, render, wording

MARKUP = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def run():
    return json.loads(json.dumps(vflproofs.verify("thm3.value*", "lem2", examples=10)))


@pytest.fixture(scope="module")
def varied():
    """With a proof, an example, an observation, an erratum and each kind of plot."""
    ids = "prelim.outside_box prelim.chebyshev blackbox.case2 thm2.ls rem7.kl_convex.printed"
    run = vflproofs.verify(*ids.split(), "lem3.*.printed", "exp.rcc_close", examples=1)
    return json.loads(json.dumps(run))


def test_the_page_stands_alone_and_its_links_land(varied):
    page = render(varied)
    ids = re.findall(r' id="([^"]+)"', page)
    assert not re.search(r"<script|src=|https?:|@import|url\([^#]", page)
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)
    assert len(ids) == len(set(ids))
    assert (page.count("<svg"), page) == (4, render(varied))


def test_theorems_come_first_then_the_errata_then_the_rest(varied):
    page = render(varied)
    first = page.partition("</table>")[0]
    assert re.findall(r'<th><a href="#(\w+)"', first) == ["thm2", "lem3"]
    assert "only 1 of its 5 claims ran" in first
    places = "finding-lem3.invariance.printed", "finding-rem7.kl_convex.printed", "rest", "prelim"
    assert sorted(places, key=lambda id: page.index(f' id="{id}"')) == list(places)
    assert re.search(r"without floating point: the left side is exactly \d", page)
    assert re.search(r"without floating point: the left side lies between [\d.]+ and", page)
    assert all(
        text in page for text in ("Definition thm2_ls", "found no example of", "relative gap")
    )
    assert wording.headline(varied).endswith(
        "2 are also proved. 2 statements are false as printed. 1 observation was measured."
    )


def test_the_page_names_conditions_and_the_text_checked(run):
    page = render(run)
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


def test_all_text_from_the_file_stays_text(varied):
    def spoiled(value, key=None):
        if isinstance(value, dict):
            return {name: spoiled(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [spoiled(each) for each in value]
        return value + MARKUP if isinstance(value, str) and key not in kept else value

    kept = ("command", "verdict", "expected", "kind")  # these choose what is shown
    run = copy.deepcopy(varied) | {"options": {"table": "t.csv"}}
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
