"""One row in one table adds an attack, a defense or a figure. The report needs to know of none."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from vflproofs import Model, assess, attacks, results
from vflproofs.experiments import informed, leaks, whitebox
from vflproofs.experiments.reproduce import figures, measures
from vflproofs.report import legend

WINE = ["reproduce", "--dataset=wine", "--quick", "--jobs=1"]
OUT = Path("reports/reproduce")


@pytest.fixture(autouse=True)
def _without_torch(monkeypatch):
    """GIA and Adam would only add time."""
    monkeypatch.setattr("vflproofs.experiments.reproduce.job.find_spec", lambda _: None)


def curves():
    return {curve["series"]: curve for curve in results.load(OUT)["curves"]}


def test_an_attack(cli, monkeypatch):
    entry = whitebox.Entry(lambda A, b: attacks.half_star(A, b).clip(0, 1))
    monkeypatch.setitem(whitebox.ATTACKS, "clamped_star", entry)
    assert cli(*WINE, "attacks")[0] == 0
    new, old = curves()["clamped_star"], curves()["half_star"]
    assert 0 < new["y"][-1] <= old["y"][-1]
    assert new["unsolved"] == [0] * len(new["x"])
    assert ">clamped star</text>" in (OUT / "index.html").read_text()
    assert "wine,clamped_star," in (OUT / "attacks.csv").read_text()


@pytest.fixture
def stretching(monkeypatch):
    """A defense that multiplies the logits, alone in the table."""
    undo = leaks.OnLogits("undo_stretch", lambda z, A, factor: z / factor)

    def stretch(scene, factor):
        released = factor * scene.z
        z = undo.logits(released, scene.A, factor)
        return leaks.undone(scene, released, z, z)

    for name in list(leaks.DEFENSES):
        monkeypatch.delitem(leaks.DEFENSES, name)
    monkeypatch.setitem(leaks.DEFENSES, "stretch_logits", leaks.Defense(stretch, (2,), undo=undo))


def test_a_defense_is_reproduced(cli, stretching):
    assert cli(*WINE, "adaptive")[0] == 0
    found = curves()
    assert found["stretch_logits_informed"]["y"] == pytest.approx(found["rcc2"]["y"])
    assert found["stretch_logits"]["y"][0] > 1.2 * found["rcc2"]["y"][0]
    assert ">stretch logits</text>" in (OUT / "index.html").read_text()


def test_a_defense_is_assessed(rng, tmp_path, stretching):
    x, other = rng.random((2, 100))
    found = assess({"x": x, "other": other, "y": x + other > 1}, label="y", passive="x")
    (option,) = found.document["options"]
    assert (option["defense"], option["exact_share"]) == ("stretch_logits", 1)
    page = found.write(tmp_path / "out").read_text()
    assert "<th>stretch logits at 2</th>" in page
    assert ">stretch logits</text>" in page


def test_a_defense_gives_the_audit_an_attacker(rng, stretching):
    model, x = Model(rng.normal(size=(4, 3))), rng.random((20, 3))
    bare = informed.View(model, model.scores(x), x[:, :0], x, slice(5), 2.0)
    defended = bare._replace(scores=model.scores_of(2 * model.logits(x)))
    found = {name: attack for name, attack, _ in informed.contenders(bare)}
    assert list(found) == ["undo_stretch", "known_records", "order", "learned"]
    assert found["undo_stretch"](defended) == pytest.approx(x[:5])


def class_sizes(study):
    return {"rows": np.bincount(study.labels).tolist()}


def test_a_figure(cli, monkeypatch):
    def plan(setup):
        return [measures.by_count(partial(class_sizes, setup.study), 0)]

    monkeypatch.setitem(figures.FIGURES, "class-sizes", figures.Figure(plan, model=None))
    assert cli(*WINE, "class-sizes")[0] == 0
    assert curves()["rows"]["y"] == [59, 71, 48]
    assert ">Class sizes</h2>" in (OUT / "index.html").read_text()
    assert (
        (OUT / "class-sizes.csv").read_text().startswith("dataset,series,x,y,run\nwine,rows,0,59")
    )
    assert (OUT / "class-sizes.pdf").read_bytes().startswith(b"%PDF")


def test_the_name_of_a_figure_cannot_lead_out_of_the_folder(cli):
    cli(*WINE, "features")
    run = results.load(OUT)
    run["curves"][0]["figure"] = "../../outside"
    Path("odd.json").write_text(json.dumps(run))
    code, _, said = cli("report", "odd.json", "--out=deep/down")
    assert (code, list(Path().rglob("outside*"))) == (2, [])
    assert "is no name for a figure" in said


def test_a_default_look_is_no_known_one():
    known = [legend.look(name) for name in (*legend.ATTACKS, *legend.DEFENSES, *legend.OTHERS)]
    defaults = [legend.look(f"new_{i}") for i in range(100)]
    assert not {each.marker for each in known} & {each.marker for each in defaults}
    assert not {each.color for each in known} & {each.color for each in defaults}
