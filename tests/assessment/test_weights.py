import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook

from vflproofs.data.columns import Frame
from vflproofs.data.weight_files import is_weights, read_weights
from vflproofs.errors import InputError
from vflproofs.experiments.assessment import joining, matching, naming

TABLE = {
    "age": [30, 2, 50, 41],
    "debt": [1.5, 0, 7, 3],
    "job": ["admin.", "cook", "pilot", "cook"],
    "job_type": ["a", "b", "a", ""],
    "my grade": [1, 2, 3, 1],
}


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "w.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def settled(model, table=TABLE):
    return naming.settled(read_weights(model), [Frame(table)])


def logits(model, table=TABLE):
    """(n, k), with every weight on a column of the table."""
    weights, frame, terms = settled(model, table), Frame(table), {}
    for name, own in zip(weights.names, weights.W.T, strict=True):
        i, kind = matching.locate(name, frame)
        terms.setdefault(i, []).append((kind, own))
    pairs = [matching.weighted(frame, i, each) for i, each in terms.items()]
    bias = 0 if weights.bias is None else weights.bias
    return bias + sum(column.encoded() @ W.T for column, W in pairs)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("job_cook", "job=cook"),
        ("job_admin.", "job=admin."),
        ("cat__job_cook", "job=cook"),
        ("pre__one-hot__job_cook", "job=cook"),
        ("job_type_a", "job_type=a"),
        ("job_type_nan", "job_type="),
        ("my grade_1", "my grade=1"),
        ("remainder__age", "age"),
        ("C(job)[T.pilot]", "job=pilot"),
        ("C(job)[T.diver]", "job=diver"),
        ("job[T.pilot]", "job=pilot"),
        ("job[pilot]", "job=pilot"),
        ("C(job)[pilot]", "job=pilot"),
        ("C(job, Treatment('x'))[T.pilot]", "job=pilot"),
        ("C(job, Treatment(reference='x'))[T.pilot]", "job=pilot"),
        ("C(job, levels=['x', 'pilot'])[T.pilot]", "job=pilot"),
        ("C(Q('my grade'))[T.2]", "my grade=2"),
        ("job[T.(0, 5]]", "job=(0, 5]"),
        ("Q('my grade')", "my grade"),
    ],
)
def test_names_of_categories(name, meant):
    assert settled({name: 1}).names == [meant]
    assert set(naming.keys(read_weights({name: 1}))) & set(TABLE)


@pytest.mark.parametrize(
    "name",
    ["debt_ratio", "job_years", "debt (EUR)", "age group", "np.log(z)", "C(z)[T.age]", "age[y]"],
)
def test_the_other_partys_columns_stay_absent(name):
    found = settled({"age": 1, name: 2})
    assert (found.names, found.notes) == (["age", name], ())


@pytest.mark.parametrize("name", ["age_squared", "log_age", "age_2", "their__age"])
def test_what_may_be_computed_from_a_column_is_no_category(name):
    found = settled({"age": 1, name: 2})
    assert found.names == ["age", name]
    assert f"{name!r} are not taken for categories" in found.notes[0]


def test_a_real_column_wins_in_either_table():
    frames = [Frame(TABLE), Frame({"job_cook": [1, 2], "age:z": [3, 4]})]
    weights = read_weights({"job_cook": 1, "age:z": 2})
    assert naming.settled(weights, frames).names == ["job_cook", "age:z"]


def test_a_category_of_two_columns_is_refused():
    with pytest.raises(InputError, match="'job' or 'job_type'"):
        settled({"job_type_a": 1}, {"job": ["type_a", "x"], "job_type": ["a", "b"]})


def test_a_transformers_prefix_warns_of_a_scaler():
    found = settled({"num__age": 1, "cat__job_cook": 2})
    assert found.names == ["age", "job=cook"]
    assert "'num__age' are taken to act on the table's own units. If a scaler" in found.notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "age:job[T.x]",
        "job[T.cook]:z",
        "job[T.cook]:z[T.b]",
        "C(job, Treatment('x')):C(z)[T.b]",
        "z:C(job)[T.cook]",
        "z*job_cook",
        "np.log(age)",
        "np.log(Q('my grade') + 1)",
        "I(age ** 2)",
        "C(age > 30)[T.True]",
        "C(job, Sum)[S.cook]",
        "C(job, Poly).Linear",
        "bs(age, df=3)[0]",
        "poly__age^2",
        "age z",
        "cat__job_infrequent_sklearn",
    ],
)
def test_interactions_and_transforms_are_refused(name):
    with pytest.raises(InputError, match=r"computed from column.*model itself.*--scores"):
        settled({"age": 1, "z": 1, name: 2})


@pytest.mark.parametrize(
    "name", ["const", "Intercept", "(Intercept)", "intercept_", "bias", "_cons"]
)
@pytest.mark.parametrize("form", ["{},age\n-1,2\n", "feature,coef\n{},-1\nage,2\n"])
def test_names_of_the_intercept(saved, name, form):
    found = settled(saved(form.format(name)))
    assert (found.names, found.W.tolist(), found.bias.tolist()) == (["age"], [[2]], [-1])


@pytest.mark.parametrize("name", ["const", "bias"])
def test_a_column_with_an_intercepts_name_is_weighed(name):
    assert logits({name: 2, "a": 1}, {name: [1, 5], "a": [0, 1]}).tolist() == [[2], [11]]
    assert settled({name: 2, "age": 1, "intercept": 3}).names == [name, "age"]


@pytest.mark.parametrize(
    "content",
    [
        "feature,coef\nage,0.5\ndebt,-2\n",
        "coef,feature\n0.5,age\n-2,debt\n",
        ",0\nage,0.5\ndebt,-2\n",
        ",coef\nage,0.5\ndebt,-2\n",
        "\ufeff,0\r\nage,0.5\r\ndebt,-2\r\n".encode(),
        "\t0\nage\t0.5\ndebt\t-2\n".encode("utf-16"),
        "age,0.5\ndebt,-2\n",
        "age 0.5\ndebt -2\n",
        "age;0,5\ndebt;-2\n",
        "Merkmal;Gewicht\nage;0,5\ndebt;-2\n",
        ",feature,weight,abs_weight\n1,age,0.5,0.5\n0,debt,-2,2\n",
        ",coef,std err,z,P>|z|,[0.025,0.975]\nage,0.5,1,0.5,0.6,-1,2\ndebt,-2,1,-2,0.04,-4,0\n",
        '"","Estimate","Std. Error","Pr(>|z|)"\n"age",0.5,1,<2e-16\n"debt",-2,1,0.1\n',
        "term,odds ratio,estimate,p.value\nage,1.6,0.5,0.1\ndebt,0.1,-2,\n",
        ",age,debt\ncoef,0.5,-2\nstd err,0.1,0.2\n",
        "age|debt\n0.5|-2\n",
        '{"age": 0.5, "debt": -2}',
    ],
)
def test_forms_of_one_class(saved, content):
    found = read_weights(saved(content))
    assert (found.names, found.W.tolist(), found.bias) == (["age", "debt"], [[0.5, -2]], None)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (",0\nage,1\n", ["age"]),
        ("age,1.5\n", ["age"]),
        (",feature,0\n0,age,1\n1,weight,2\n2,debt,3\n", ["age", "weight", "debt"]),
        ("age,0\ndebt,1\n", ["age", "debt"]),
        ("term,1\ndebt,1\n", ["term", "debt"]),
        ("label,0.5\ndebt,1\n", ["label", "debt"]),
    ],
)
def test_a_first_row_of_weights_is_not_lost(saved, content, names):
    assert read_weights(saved(content)).names == names


@pytest.mark.parametrize("header", [[], [None, 0], ["feature", "coef"]])
def test_a_long_workbook(tmp_path, header):
    book = Workbook()
    for row in (header, ["age", 0.5], ["debt", -2]):
        book.active.append(row)
    book.save(tmp_path / "w.xlsx")
    found = read_weights(tmp_path / "w.xlsx")
    assert (found.names, found.W.tolist()) == (["age", "debt"], [[0.5, -2]])


@pytest.mark.parametrize(
    "content",
    [
        ",0,1\nage,1,3\ndebt,2,-4\n",
        "feature,-1.0,1.0\nage,1,3\ndebt,2,-4\n",
        "feature,coef_0,coef_1\nage,1,3\ndebt,2,-4\n",
        ",no,yes\nage,1,3\ndebt,2,-4\n",
        ",age,debt\nno,1,2\nyes,3,-4\n",
        "class,feature,coef\n10,age,3\n9,age,1\n9,debt,2\n10,debt,-4\n",
        "y.level,term,estimate,std.error\na,age,1,9\na,debt,2,9\nb,age,3,9\nb,debt,-4,9\n",
        ",,0\nage,0,1\nage,1,3\ndebt,0,2\ndebt,1,-4\n",
    ],
)
def test_forms_of_several_classes(saved, content):
    found = settled(saved(content))
    assert (found.names, found.W.tolist()) == (["age", "debt"], [[1, 2], [3, -4]])
    assert "leaves out a base class" in found.notes[-1]


def test_columns_may_be_named_by_numbers(saved):
    for content in ("0,1\n1,2\n3,4\n", ",0,1\nno,1,2\nyes,3,4\n"):
        assert logits(saved(content), {"0": [1], "1": [10]}).tolist() == [[21, 43]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",0\n0,-0.25\n1,0.5\n2,0.75\n", "have no names"),
        (",0,1\n0,-0.25,0.5\n", "have no names"),
        ("feature,coef\n0,-0.25\n1,0.5\n", "have no names"),
        ("1.0e+00\n-2.5e-01\n", "have no names"),
        ("1.0e+00 -2.5e-01\n", "have no names"),
        ("1.0e+00,-2.5e-01\n3.0e+00,4.0e+00\n", "have no names"),
        ("[0.5, 2]", "have no names"),
        (",odds ratio\nage,1.5\ndebt,0.5\n", "unclear"),
        ("feature,B,SE\nage,1,2\ndebt,-1,3\n", "unclear"),
        ("feature,coef,estimate\nage,1,2\ndebt,1,-3\n", "unclear"),
        ("feature,coef_0,se_0,coef_1,se_1\nage,1,2,3,4\n", "unclear"),
        ("Merkmal,Koeffizient,Fehler\nage,1,0.2\ndebt,-1,0.3\n", "unclear"),
        ("age,0.5,0.1,5\ndebt,-2,1,-2\n", "unclear"),
        ("feature,coef\nage,1\nage,2\n", "weighs 'age' twice"),
        ("class,feature,coef\n0,age,1\n1,debt,2\n", "Give each pair one row"),
        ("feature,coef\nage,1\ndebt,\n", r"Line 3 .* no weight"),
        (",0\nage,NA\ndebt,1\n", r"Line 2 .* no weight"),
        ("age,debt\n1,oops\n", "no weight"),
        ("feature;coef\nage;1.234\n", "ambiguous"),
        ("age,debt\n", "no rows"),
        ("const\n1\n", "of 0 weights"),
        ('{"coef": [[1, 2]], "intercept": [0]}', "does not map each feature"),
    ],
)
def test_tables_that_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        settled(saved(content))


def test_pandas_objects_and_dicts(pd):
    series = pd.Series({"age": 0.1, "job_cook": 1 / 3, "const": -1})
    expected = 0.1 * np.array(TABLE["age"]) + np.array([0, 1, 0, 1]) / 3 - 1
    long = series.rename_axis("feature").reset_index(name="coef")
    for model in (series, dict(series), series.to_frame(), series.to_frame().T, long):
        assert is_weights(model)
        assert_allclose(logits(model)[:, 0], expected)
    both = pd.DataFrame({"age": [1, 3], "debt": [2, -4]}, index=["no", "yes"])
    for model in (both, both.T, both.to_dict("list"), both.rename_axis("class").stack()):
        assert settled(model).W.tolist() == [[1, 2], [3, -4]]
    with pytest.raises(InputError, match="have no names"):
        read_weights(pd.Series([0.5]))
    assert not any(map(is_weights, (np.ones(2), [1.0], len)))


def test_statsmodels_own_logits(pd, rng, saved):
    formulas = pytest.importorskip("statsmodels.formula.api")
    table = pd.DataFrame({"age": rng.normal(size=90), "job": rng.choice(["a.", "b", "x"], 90)})
    table["y"], table["y3"] = rng.integers(2, size=90), rng.integers(3, size=90)
    fit = formulas.logit("y ~ age + C(job, Treatment('x'))", table).fit(disp=0)
    for model in (fit.params, fit.summary2().tables[1]):
        assert_allclose(logits(model, table)[:, 0], fit.fittedvalues)
        assert_allclose(logits(saved(model.to_csv()), table)[:, 0], fit.fittedvalues)
    fit = formulas.logit("y ~ age + job", table).fit(disp=0)
    assert_allclose(logits(saved(fit.summary().as_csv()), table)[:, 0], fit.fittedvalues, atol=1e-3)
    fit = formulas.mnlogit("y3 ~ age + job", table).fit(disp=0)
    assert_allclose(logits(saved(fit.params.to_csv()), table), fit.model.exog @ fit.params)


def fate_1(weight, **more):
    return {"header": ["age"], "weight": {"age": weight}, "intercept": 0.0, **more}


@pytest.mark.parametrize("labels", [range(1, 11), [0, 1, -1]])
def test_fates_classes_pair_by_position(saved, labels):
    models = [fate_1(float(i)) for i in range(len(labels))]
    for own in (labels, range(len(labels))):  # the guest's, and the host's
        result = {"completedModels": models, "oneVsRestClasses": list(map(str, own))}
        data = {"needOneVsRest": True, "oneVsRestResult": result}
        found = read_weights(saved(json.dumps({"data": data})))
        assert (found.W[:, 0].tolist(), found.link) == (list(range(len(labels))), "ovr")


FATE_2 = {"estimator": {"param": {"coef_": [[2.0]], "intercept_": None}, "header": ["age"]}}


@pytest.mark.parametrize(
    ("export", "link", "note"),
    [
        ({"data": fate_1(2), "meta": {"module_name": "HeteroSSHELR"}}, "sigmoid", ""),
        ({"data": fate_1(2), "meta": {"module_name": "HeteroLinR"}}, "identity", "linear"),
        ({"data": fate_1(2), "meta": {"module_name": "HeteroPoisson"}}, "identity", "logarithm"),
        (fate_1(2, needOneVsRest=False), "sigmoid", ""),
        (fate_1(2), None, "does not say"),
        ({"data": FATE_2, "meta": {"ovr": False}}, "sigmoid", ""),
        ({"data": {"output_model": {"data": FATE_2, "meta": {"epochs": 3}}}}, "identity", "linear"),
    ],
)
def test_fates_kinds_of_model(saved, export, link, note):
    for found in (read_weights(export), read_weights(saved(json.dumps(export)))):
        assert (found.W.tolist(), found.link, found.one_party) == ([[2]], link, True)
        assert note in found.notes[0] if note else not found.notes


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
def test_fates_archive_names_the_command(tmp_path, kind):
    (folder := tmp_path / "model").mkdir()
    (folder / "output_model.yaml").write_text("a: 1")
    for path in (Path(shutil.make_archive(str(folder), kind, folder)), folder):
        with pytest.raises(InputError, match="flow output query-model"):
            read_weights(path)


def test_a_join_names_leading_zeros():
    frames = [Frame({"id": ["098", "099", "100"]}), Frame({"id": [98, 99, 100]})]
    assert [rows.tolist() for rows in joining.join(frames, "id")[0]] == [[2], [2]]
    assert all("2 differ only in leading zeros" in frame.notes[0] for frame in frames)
    with pytest.raises(InputError, match="leading zeros, as '07' and '7'"):
        joining.join([Frame({"id": ["07"]}), Frame({"id": [7]})], "id")
    frames = [Frame({"id": ["01", "2"]}), Frame({"id": ["2", "3"]})]
    joining.join(frames, "id")
    assert "zeros" not in frames[0].notes[0]


@pytest.mark.parametrize("typed", ["Cook", "cook.", "ｃｏｏｋ", "admin"])
def test_another_spelling_is_not_the_reference_level(typed):
    frame = Frame({"job": ["admin.", "cook", typed]})
    column, W = matching.weighted(frame, 0, [("admin.", np.ones(1)), ("cook", np.full(1, 2.0))])
    like = 0 if typed == "admin" else 1
    assert_array_equal(column.encoded()[2], column.encoded()[like])
    assert (column.encoded() @ W.T)[:, 0].tolist() == [1, 2, like + 1]
    assert "other spellings count as the model's" in frame.notes[-1]


def test_categories_that_the_model_tells_apart_stay_apart():
    found = logits({"job=admin.": 1, "job=admin": 2}, {"job": ["admin.", "admin", "x"]})
    assert found[:, 0].tolist() == [1, 2, 0]


def test_a_partys_name_is_no_interaction():
    assert settled({"age": 1, "guest:age": 2}).names == ["age", "guest:age"]
    with pytest.raises(InputError, match="computed from column"):
        settled({"age": 1, "income": 1, "income:age": 2})


def test_features_may_be_named_like_statistics(saved):
    table = {"estimate": [1, 2], "odds": [3, 5]}
    assert_allclose(logits(saved("estimate,odds\n0,0\n1,2\n"), table), [[0, 7], [0, 12]])


def test_rs_names_for_categories():
    found = settled({"(Intercept)": 1, "jobcook": 2, "jobadmin.": 3, "age2": 1})
    assert found.names == ["job=cook", "job=admin.", "age2"]
