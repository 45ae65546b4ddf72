import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import vflproofs
from vflproofs import attacks, defenses, strategies, training
from vflproofs.catalogue import select
from vflproofs.cli.arguments import parser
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
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_the_paths_of_the_architecture_exist():
    assert all(f"| [docs/{page.name}]" in TEXT["README.md"] for page in PAGES[1:])
    paths = re.findall(r"`(\w+/[\w/.]*|\w+\.py)`", TEXT["architecture.md"])
    assert [
        path
        for path in paths
        if not any((top / path).exists() for top in (ROOT, ROOT / "vflproofs"))
    ] == []


@pytest.fixture
def files(cli, rng):
    """Those that the examples name."""
    rows = [(i, *rng.integers(0, 3, 3), rng.integers(2)) for i in range(60)]
    for name in ("my", "customers", "table", "host", "guest"):
        lines = [",".join(map(str, row)) for row in rows]
        Path(f"{name}.csv").write_text("\n".join(["id,age,job,income,churn", *lines]))
    Path("scores.csv").write_text("\n".join(["p", *map(str, rng.uniform(size=60))]))
    Path("weights.csv").write_text("age,job\n0.3,0.17\n")
    Path("joint.csv").write_text("age,job,income,intercept\n0.3,0.17,1,-1\n")
    for party, bias in (("host", {}), ("guest", {"intercept": 1.0})):
        export = {"header": ["age", "job"], "weight": {"age": 0.3, "job": 0.17}} | bias
        Path(f"{party}.json").write_text(json.dumps({"data": export, "meta": {}}))
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy("examples/sound.py", "my.py")
    for name, code in (named_files("tutorial.md")).items():
        Path(name).write_text(code, encoding="utf-8")
    shutil.copytree(ROOT / "reports" / "published", "reports/published")
    shutil.copytree("reports/published", "reports/verify")
    for name in ("a", "b"):
        Path("reports/tox", name).mkdir(parents=True)
        shutil.copy(ROOT / "tests/cases/verify-format-1.json", f"reports/tox/{name}/results.json")


def command_lines():
    helps = (each.epilog for each in parser()._subparsers._group_actions[0].choices.values())
    text = "\n".join([*TEXT.values(), *helps])
    found = re.findall(r"^ *vflproofs ((?:verify|audit|re\w+|assess|claims)\b[^#\n]*)", text, re.M)
    return sorted({line.strip() for line in found})


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("line", command_lines())
def test_commands_of_the_manual_and_of_help_run(cli, request, line):
    """As written, but small, and on no network."""
    options = parser().parse_args(words := shlex.split(line))
    if options.command == "verify":
        words[1:1] = [] if options.claims else ["thm1.half_star_le_half"]
        words += ["--examples=5", "--jobs=1"]
        if options.data:
            words.append(f"--data={request.getfixturevalue('shared') / 'data'}")
        if options.scheduler:
            pytest.skip("tests/checking/test_cluster.py runs this, on a cluster of its own")
    elif options.command == "reproduce":
        figures = [name for name in options.figures if name != "attacks"] or ["bounds"]
        words = ["reproduce", *figures, "--dataset=wine", "--quick", "--jobs=1"]
    elif options.command == "audit":
        if options.data:
            pytest.skip("tests/audit/test_comparison.py runs this, on a table that is bundled")
        words += ["--max-features=3", "--no-ranking"]
    code, _, err = cli(*words)
    assert code == (options.command in ("replay", "audit")), err  # each of those shows a fault


def test_every_public_name_is_documented():
    modules = vflproofs, attacks, attacks.blackbox, attacks.informed, defenses, strategies, training
    names = [name for module in modules for name in module.__all__]
    text = TEXT["api.md"] + TEXT["beyond.md"] + TEXT["claims.md"]
    assert [name for name in names if not re.search(rf"[`.@]{name}\b", text)] == []


def test_the_readme_counts_the_claims():
    paper = [claim.expected for claim in select() if not is_own({"id": claim.id})]
    held, false = paper.count("held"), paper.count("refuted")
    assert f"Of {held + false} claims about the paper, {held} hold," in TEXT["README.md"]


def test_the_findings_cover_every_erratum_and_condition():
    ids = [claim.id for claim in select() if claim.expected == "refuted" or claim.condition]
    assert [id for id in ids if f"| `{id}` |" not in TEXT["findings.md"]] == []


def named_files(page):
    """The blocks that start with a file's name."""
    return dict(re.findall(r"```py\n# (\S+\.py)\n(.*?)```", TEXT[page], re.S))


def test_the_tutorial_goes_as_it_says(cli):
    for name, code in named_files("tutorial.md").items():
        Path(name).write_text(code, encoding="utf-8")
    steps = re.findall(r"```console\n\$ vflproofs (verify.*?)\n(.*?)```", TEXT["tutorial.md"], re.S)
    assert len(steps) >= 5
    for line, shown in steps:
        code, out, _ = cli(*shlex.split(line), "--examples=40", "--jobs=1")
        verdicts = re.findall(r"^(\S+) +(held|refuted|inconclusive|false as printed)", shown, re.M)
        assert verdicts
        assert all(re.search(rf"^{id} +{verdict}", out, re.M) for id, verdict in verdicts), out
        assert code == any(verdict in ("refuted", "inconclusive") for _, verdict in verdicts)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tutorial_ends_in_a_paper(cli):
    Path("new.py").write_text(named_files("tutorial.md")["new.py"], encoding="utf-8")
    (line,) = re.findall(r"\$ vflproofs (audit .*)", TEXT["tutorial.md"])
    (paper,) = re.findall(r"```tex\n(.*?)```", TEXT["tutorial.md"], re.S)
    code, out, _ = cli(*shlex.split(line), "--max-features=8", "--jobs=1")
    assert (code, "clamped_star − RCC2" in out) == (0, True)
    Path("paper.tex").write_text(paper)
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, check=True)
    assert "Overfull" not in Path("paper.log").read_text(errors="replace")


def test_the_claims_of_the_reference_hold(cli):
    for name, code in named_files("claims.md").items():
        Path(name).write_text(code, encoding="utf-8")
    assert cli("verify", *named_files("claims.md"), "--examples=20", "--jobs=1", "--quiet")[0] == 0
