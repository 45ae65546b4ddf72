import csv
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from vflproofs import results
from vflproofs.cli import main
from vflproofs.experiments.reproduce import job
from vflproofs.report.curves import panels
from vflproofs.report.legend import ATTACKS, style
from vflproofs.report.reproduce_text import FIGURES

WINE = ["reproduce", "--dataset=wine", "--quick"]
OUT = Path("reports/reproduce")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    assert main([*WINE, "--jobs=1", f"--out={out}"]) == 0
    return out


@pytest.mark.torch
def test_every_figure_comes_with_its_numbers_and_the_label_quick(whole):
    run, page = results.load(whole), (whole / "index.html").read_text()
    assert [c["series"] for c in run["curves"] if c["figure"] == "attacks"] == list(ATTACKS)[:10]
    assert "quick run" in page
    for figure in FIGURES:
        rows = list(csv.DictReader((whole / f"{figure}.csv").read_text().splitlines()))
        points = [
            (c["series"], *point)
            for c in run["curves"]
            for point in zip(c["x"], c["y"], strict=True)
            if c["figure"] == figure
        ]
        assert points
        x, y = FIGURES[figure].x.column, FIGURES[figure].y.column
        assert [(row["series"], float(row[x]), float(row[y])) for row in rows] == points
        assert rows[0]["run"].startswith("QUICK RUN")
        assert (whole / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    for link in re.findall(r'<a href="([^"]+)"', page):
        assert f'id="{link[1:]}"' in page if link[0] == "#" else (whole / link).exists()


def test_no_figure_needs_color_and_an_attack_keeps_its_own(whole):
    run = results.load(whole)
    for figure in FIGURES:
        if figure == "adaptive":  # whose series go to two panels
            styles = [line for *_, line in next(panels(run, figure)).lines]
        else:
            styles = [style(c["series"]) for c in run["curves"] if c["figure"] == figure]
        plain = [(s["marker"], s["linestyle"]) for s in styles if "closed form" not in s["label"]]
        assert len(set(plain)) == len(plain)
    assert style("ls")["color"] == style("ls_after")["color"] == style("ls_upper")["color"]
    assert len({style(name)["color"] for name in list(ATTACKS)[:10]}) == 10


def test_a_killed_run_resumes_and_gives_the_same_numbers(whole, cli):
    child = subprocess.Popen([sys.executable, "-m", "vflproofs", *WINE, "--jobs=2"])
    while child.poll() is None and len(list(OUT.glob(".pieces/*.json"))) < 8:
        time.sleep(0.01)
    child.kill()
    assert child.wait() == -9
    saved = len(list(OUT.glob(".pieces/*.json")))
    code, printed, _ = cli(*WINE, "--jobs=1")
    assert (code, results.load(OUT)) == (0, results.load(whole))
    assert f"{saved} of {len(list(whole.glob('.pieces/*.json')))} pieces were already" in printed


def test_report_rebuilds_the_same_files_and_text_stays_text(cli):
    cli(*WINE, "features", "--jobs=1")
    assert cli("report", OUT, "--out=again")[0] == cli("replay", OUT)[0] == 0
    for name in ("index.html", "features.pdf", "features.csv"):
        assert Path("again", name).read_bytes() == (OUT / name).read_bytes()
    text = (OUT / "results.json").read_text()
    Path("odd.json").write_text(text.replace('"wine"', '"=1+<script>"'))
    assert cli("report", "odd.json", "--out=odd")[0] == 0
    assert "<script" not in Path("odd/index.html").read_text().lower()
    assert "\n'=1+<script>,mean," in Path("odd/features.csv").read_text()


def test_compare_tabulates_the_greatest_gap_and_its_reason(whole, cli):
    ours = {c["series"]: c for c in results.load(whole)["curves"] if c["figure"] == "attacks"}
    ds, ls = ours["ls"]["x"], ours["ls"]["y"]
    theirs = {"LS": [None, ls[1] + 0.25, ls[2] - 0.125, ls[3], 9]}
    saved = {"d": [*ds, 99], "closed_form": theirs, "not_targets": {"RCC1": [0] * 5}}
    Path("theirs.json").write_text(json.dumps({"datasets": {"Wine": saved}}))
    code, _, said = cli(*WINE, "attacks", "--jobs=1", "--compare=theirs.json")
    first, second = results.load(OUT)["comparison"]
    assert (code, first["series"], first["at"], first["gap"]) == (0, "ls", 3, pytest.approx(-0.25))
    assert second["reason"][:22] in (OUT / "index.html").read_text()
    assert "--protocol authors" in said
    assert f"wine,ls,3,{ls[1] + 0.25}," in (OUT / "attacks.csv").read_text()


def test_a_reproduction_and_another_run_do_not_replace_each_other(cli):
    runs = {"a": ["verify", "lem1.minimax_half", "--jobs=1"], "b": [*WINE, "features", "--jobs=1"]}
    assert [cli(*words, f"--out={out}")[0] for out, words in runs.items()] == [0, 0]
    for out, words in zip("ba", runs.values(), strict=True):
        before = results.load(Path(out))
        code, _, said = cli(*words, f"--out={out}")
        assert (code, results.load(Path(out))) == (2, before)
        assert "Give another --out" in said


def test_without_bank_the_black_box_attack_gets_every_table(cli):
    cli(*WINE, "blackbox", "--dataset=cancer", "--jobs=1")
    assert {curve["dataset"] for curve in results.load(OUT)["curves"]} == {"wine", "cancer"}


def test_without_torch_the_model_is_the_convex_fit_and_the_run_says_so(cli, monkeypatch):
    monkeypatch.setattr(job, "find_spec", lambda _: None)
    code, _, said = cli(*WINE, "gia-start", "--jobs=1")
    run = results.load(OUT)
    assert (code, run["torch"], run["results"][-1]["verdict"]) == (0, False, "observed")
    assert "pip install torch" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["atacks"], "no figure 'atacks'. Choose from attacks, bounds"),
        (["--dataset=bank,robot"], "with no commas"),
        (["--protocol=text"], "Choose from paper, authors"),
        (["--data=."], "has no bank-additional-full.csv"),
        (["--compare=missing.json"], "Cannot read missing.json"),
        (["--compare", __file__], "does not hold the authors' numbers"),
        ([], "VFLPROOFS_MIRROR"),
    ],
)
def test_bad_input_gets_one_message_and_writes_no_report(cli, words, message):
    code, _, said = cli("reproduce", "--quiet", *words)
    assert (code, len(said.splitlines()), OUT.exists()) == (2, 1, False)
    assert message in said


def test_a_saved_run_of_format_1_opens(cli):
    saved = Path(__file__).parents[1] / "cases" / "reproduce-format-1.json"
    assert cli("report", saved)[0] == 0
    assert len(list(Path("reports/report").glob("*.pdf"))) == 8
