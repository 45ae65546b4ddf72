import re
from pathlib import Path

import pytest

import vflproofs
from vflproofs import attacks, claims, defenses, strategies, training
from vflproofs.claims import select
from vflproofs.report.wording import is_own

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.parametrize("page", [name for name in TEXT if "```python" in TEXT[name]])
def test_examples_run_and_print_what_they_say(page, capsys):
    for code in re.findall(r"```python\n(.*?)```", TEXT[page], re.S):
        exec(code, {"__name__": "example"})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("page", PAGES, ids=TEXT)
def test_links_land(page):
    targets = re.findall(r"\]\(([^)#]+)", TEXT[page.name])
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_documented():
    modules = vflproofs, attacks, attacks.blackbox, attacks.informed, defenses, strategies, training
    names = [name for module in modules for name in module.__all__]
    text = TEXT["api.md"] + TEXT["beyond.md"]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []


def test_the_readme_counts_the_claims():
    paper = [claim.expected for claim in select() if not is_own({"id": claim.id})]
    held, false = paper.count("held"), paper.count("refuted")
    assert f"Of {held + false} claims about the paper, {held} hold," in TEXT["README.md"]


def test_the_findings_cover_every_erratum_and_condition():
    ids = [claim.id for claim in select() if claim.expected == "refuted" or claim.condition]
    assert [id for id in ids if f"| `{id}` |" not in TEXT["findings.md"]] == []


def test_one_new_file_adds_a_claim(tmp_path, monkeypatch):
    code = re.search(r"```python\n(.*?)```", TEXT["claims.md"], re.S)[1]
    (tmp_path / "shortest.py").write_text(code, encoding="utf-8")
    monkeypatch.setattr(claims, "__path__", [*claims.__path__, str(tmp_path)])
    monkeypatch.setattr(claims, "catalogue", claims.catalogue.__wrapped__)
    (result,) = vflproofs.verify("new.ls_is_short", examples=1)["results"]
    assert (result["verdict"], result["proved"], result["exact_cases"] > 0) == ("held", True, True)
