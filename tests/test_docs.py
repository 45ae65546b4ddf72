import re
from pathlib import Path

import pytest

import vflproofs
from vflproofs import attacks, defenses, strategies, training
from vflproofs.claims import select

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
    modules = vflproofs, attacks, attacks.blackbox, defenses, strategies, training
    names = [name for module in modules for name in module.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", TEXT["api.md"])] == []


def test_the_readme_counts_the_claims():
    held = sum(claim.expected == "held" for claim in select())
    assert f"Of {len(select())} claims, {held} hold." in TEXT["README.md"]
