import csv
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook

from vflproofs import assess
from vflproofs.data import cells
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.assessment.subject import gather

TABLE = "id,größe,job,pay,y\n" + "".join(
    f"r{i},{150 + i * 7 % 40}.5,{('cook', 'nurse', 'pilot')[i % 3]},{i * 37 % 11}.25,{i % 2}\n"
    for i in range(12)
)
WEIGHTS = "größe,job=nurse,job=pilot,pay,intercept\n0.0213,0.37,-0.81,0.113,-4.1\n"
FLAGS = "--model", "w.csv", "--passive", "größe,job"


def scores(*tables, models, **flags):
    subject = gather(Request(tables, models, **flags), 0)
    scene = subject.scene(np.arange(len(subject.rows)), 0)
    return scene.model.scores(scene.x, scene.active), subject


@pytest.fixture
def run(cli):
    def write_and_run(*flags, table=TABLE, weights=WEIGHTS, **more):
        for name, content in {"t.csv": table, "w.csv": weights, **more}.items():
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        code, _, err = cli("assess", "t.csv", *flags)
        saved = Path("reports/assess/results.json")
        return json.loads(saved.read_bytes()) if not code else err

    return write_and_run


def workbook(text, path):
    book = Workbook()
    for row in csv.reader(text.splitlines()):
        book.active.append([float(c) if c[0] in "-0123456789" else c for c in row])
    book.save(path)
    return path.read_bytes()


def test_files_as_people_save_them(run, tmp_path):
    clean = run(*FLAGS)
    assert clean["now"]["records_share"] == 1
    for change in (
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: gzip.compress(text.replace(",", "\t").encode("utf-16")),
        lambda text: ("Export, 2026\n\n" + text.replace("\n", "\r\n\r\n")).encode("utf-8-sig"),
        lambda text: text.replace("größe", " Größe ").replace("job", "JOB "),
        lambda text: workbook(text, tmp_path / "book.xlsx"),
    ):
        for changed in ({"table": change(TABLE)}, {"weights": change(WEIGHTS)}):
            found = run(*FLAGS, **changed)
            assert (found["now"], found["options"]) == (clean["now"], clean["options"])


def test_a_constant_column_changes_nothing(run):
    wider = TABLE.replace("\n", ",7\n").replace("y,7", "y,same")
    clean = run("--label=y", "--passive=größe,job")
    found = run("--label=y", "--passive=größe,job,same", table=wider)
    assert found["features"][:2] == clean["features"]
    assert found["features"][2]["kind"] == "constant"


def test_weights_act_on_the_tables_units_and_are_matched_by_name(tmp_path):
    (tmp_path / "w.csv").write_text(
        ",b=2,on,Intercept,a,c\nno,1,2,3,4,5\nyes,0,0,0,1,-1\nmaybe,0,1,0,0,0\n"
    )
    table = {"a": [10, 11, 13], "b": [1, 2, 2], "c": [-9, -9, -9], "on": [True, False, True]}
    z = np.array([[0, 19, 1], [3, 20, 0], [13, 22, 1]])
    found = scores(table, models=[tmp_path / "w.csv"], passive=["a"])[0]
    assert_allclose(found, np.exp(z) / np.exp(z).sum(axis=1, keepdims=True))


@pytest.mark.parametrize("version", ["v1", "v2"])
@pytest.mark.parametrize("kind", ["binary", "ovr"])
def test_fates_exports_give_fates_scores(shared, version, kind):
    folder, parties = shared / "cases/fate", ("host", "guest")
    tables = [folder / f"{party}.csv" for party in parties]
    models = [folder / f"{version}_{kind}_{party}.json" for party in parties]
    found, subject = scores(*tables, models=models, id="id")
    rows = csv.DictReader((folder / f"predict_{kind}.csv").read_text().splitlines())
    saved = {row["id"]: json.loads(row["predict_detail"].replace("'", '"')) for row in rows}
    assert_allclose(found, [list(saved[subject.ids[row]].values()) for row in subject.rows])
    alone = assess(tables[0], model=models[0]).document
    assert (alone["whole"], alone["equations"]) == (False, 3 if kind == "ovr" else 1)
    assert kind == "binary" or alone["now"]["records_share"] == 1
    with pytest.raises(ValueError, match="the guest's model"):
        assess(*tables, model=models[::-1], id="id")


def test_an_export_in_fate_flows_wrapper(run):
    estimator = {"param": {"coef_": [[2], [1]], "intercept_": None}, "header": ["pay", "größe"]}
    wrapped = {"code": 0, "data": {"output_model": {"data": {"estimator": estimator}, "meta": {}}}}
    found = run("--model=w.csv", weights=json.dumps(wrapped))
    assert [each["name"] for each in found["features"]] == ["größe", "pay"]


def test_a_join_reports_what_matches_nothing(run):
    other = "ID,pay,z\n" + "".join(f"r{i},{i * i % 7},{i % 2}\n" for i in range(14, 1, -1))
    found = run("g.csv", "--id=id", "--label=z", "--passive=pay", **{"g.csv": other})
    assert found["rows"] == 10
    assert found["features"][0]["high"] == 10.25
    notes = " ".join(found["notes"])
    assert "t.csv: 2 of 12 rows match no id" in notes
    assert "g.csv: 3 of 13 rows match no id" in notes
    assert {each["id"] for each in found["exposed"]} == {f"r{i}" for i in range(2, 12)}


def test_a_missing_value_is_reported(run):
    found = run(*FLAGS, table=TABLE.replace("157.5", ""))
    assert "1 of 12 rows lack 'größe', and are left out (the first is line 3)." in found["notes"]


@pytest.mark.parametrize(
    "ranges",
    ["name,min,max\ngröße,100,200\n", "pay,größe\n0,100\n20,200\n", '{"größe": [100, 200]}'],
)
def test_ranges(run, ranges):
    feature = run(*FLAGS, "--ranges=r", r=ranges)["features"][0]
    assert (feature["low"], feature["high"]) == (100, 200)


class Bomb:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    ("flags", "files", "message"),
    [
        ((), {}, "either --model"),
        (("--label=y",), {}, "Give --passive"),
        (("--label=y", "--passive=y"), {}, "both --passive and --label"),
        (("--label=y", "--passive=agee"), {}, "no column 'agee'"),
        (("t.csv", "--label=y"), {}, "Give --id"),
        (("t.csv", "--label=y", "--id=job"), {}, "tells the rows apart"),
        (("--model=w.csv", "--round=2"), {"weights": "pay\n1\n"}, "the other party's weights"),
        (("--model=w.csv",), {"weights": "pay,age\n1,2\n"}, "weighs 'age', which t.csv lacks"),
        (("--model=w.csv",), {"weights": "pay,job\n1,2\n"}, "like 'job=pilot'"),
        (("--model=w.csv",), {"weights": "pay,job=Koch\n1,2\n"}, "none of the model's categories"),
        (("--model=w.csv",), {"weights": "pay,größe\n1,oops\n"}, "which is no weight"),
        (("--model=w.csv",), {"weights": "pay,größe\n0,0\n"}, "have no weight"),
        (("--model=w.csv",), {"weights": '{"data": {"header": [], "weight": {}}}'}, "cross-valid"),
        (("--model=w.csv",), {"weights": pickle.dumps(Bomb())}, "never opened"),
        ((*FLAGS, "--link=ovr_normalised"), {}, "no linear equation"),
        (
            (*FLAGS, "--ranges=r"),
            {"r": "name,min,max\ngröße,151,200"},
            "Line 2 of t.csv (row 1 of its data) has 150.5 in column 'größe'",
        ),
        ((*FLAGS, "--ranges=r"), {"r": "name,min,max\ngröße,9,1"}, "the lesser first"),
    ],
)
def test_bad_input_gets_cause_and_remedy(run, flags, files, message):
    assert message in run(*flags, **files)
    assert not Path("reports").exists()
    assert not Path("unpickled").exists()


def test_too_many_cells_are_refused_before_the_rows_are_read(run, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 50)
    assert "over 50 cells" in run(*FLAGS, table=TABLE + "a,row,that,is,too,long\n")


def test_names_stay_text_and_no_value_is_reported(run, cli):
    table = TABLE.replace("größe", "<script>").replace("job", "=1+1").replace("r3,", "<b>,")
    run("--label=y", "--passive=<script>,=1+1", "--id=id", table=table)
    files = {path.name: path.read_text("utf-8") for path in Path("reports/assess").iterdir()}
    assert "&lt;script&gt;" in files["index.html"]
    assert "<script" not in files["index.html"]
    assert "\n'=1+1," in files["features.csv"]
    assert {name.split("-")[0] for name in files if "nurse" in files[name]} == {"defense"}
    assert "157.5" not in files["results.json"]
    assert cli("report", "reports/assess", "--out=again")[0] == 0
    assert Path("again/index.html").read_text("utf-8") == files["index.html"]
