"""Models as people build them. Each is only called."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.special import expit, softmax
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    KBinsDiscretizer,
    MinMaxScaler,
    Normalizer,
    OneHotEncoder,
    PolynomialFeatures,
    RobustScaler,
    StandardScaler,
)
from sklearn.svm import SVC
from statsmodels.miscmodels.ordinal_model import OrderedModel

from vflproofs import assess
from vflproofs.experiments.assessment.request import Request
from vflproofs.experiments.assessment.subject import gather

NUMBERS = ["age", "debt", "u", "v"]


@pytest.fixture
def table(rng):
    n = 400
    return pd.DataFrame(
        {
            "age": rng.integers(18, 60, n),
            "job": rng.choice(["cook", "nurse", "pilot"], n),
            "debt": rng.lognormal(4, 0.4, n).round(2),
            "u": rng.normal(size=n),
            "v": rng.normal(size=n),
        }
    )


def labels(table, k=2):
    z = table.age / 12 + (table.job == "cook") + table.debt / 40 + table.u - table.v / 2
    return pd.qcut(z + np.random.default_rng(1).logistic(size=len(z)), k, labels=False)


def scores(table, model, **flags):
    subject = gather(Request([table], [model], **flags), 0)
    scene = subject.scene(np.arange(len(subject.rows)), 0)
    return scene.model.scores(scene.x, scene.active), subject


def by_column(*steps):
    return make_column_transformer(*steps, (OneHotEncoder(), ["job"]), remainder=StandardScaler())


ADDITIVE = {
    "columns": lambda: by_column(),
    "robust": lambda: by_column((RobustScaler(), ["debt"])),
    "bins": lambda: by_column((KBinsDiscretizer(4, strategy="uniform"), ["age", "debt"])),
    "logarithm": lambda: by_column((FunctionTransformer(np.log), ["debt"])),
    "codes": lambda: by_column((OneHotEncoder(), ["age"])),
    "their products": lambda: by_column((PolynomialFeatures(), ["u", "v"])),
}


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("name", ADDITIVE)
def test_the_form_gives_the_models_own_scores(table, name, k):
    model = make_pipeline(ADDITIVE[name](), LogisticRegression()).fit(table, labels(table, k))
    found, subject = scores(table[table.columns[::-1]], model, passive=["age,job,debt"])
    assert not subject.form.opaque
    assert_allclose(found, model.predict_proba(table), atol=1e-12)


@pytest.mark.parametrize("name", ["columns", "logarithm", "their products"])
def test_a_column_transformer_gives_every_record_away(table, name):
    model = make_pipeline(ADDITIVE[name](), LogisticRegression())
    search = GridSearchCV(model, {"logisticregression__C": [1, 2]}, cv=2).fit(table, labels(table))
    found = assess(table, model=search, passive=["age", "job", "debt"])
    assert found.document["now"]["records_share"] == 1
    assert found["debt"]["strongest_mse"] < 1e-15
    assert {each["verdict"] for each in found.document["features"]} == {"exposed"}


def test_a_scorecard_gives_the_bin_away_and_not_the_value(table):
    model = make_pipeline(ADDITIVE["bins"](), LogisticRegression()).fit(table, labels(table))
    found = assess(table, model=model, passive=["age", "job", "debt"])
    bins = np.minimum((table.age - 18) * 4 // 41, 3)
    within = np.mean((table.age - table.age.groupby(bins).transform("mean")) ** 2) / 41**2
    assert (found["job"]["exact_share"], found["age"]["exact_share"]) == (1, 0)
    assert found["age"]["strongest_mse"] == pytest.approx(within, rel=0.05)
    assert found["age"]["verdict"] == "exposed"


def test_a_pipeline_that_starts_with_passthrough_is_matched_by_name(table):
    model = Pipeline([("first", "passthrough"), ("last", LogisticRegression(max_iter=1000))])
    model.fit(table[NUMBERS], labels(table))
    assert_allclose(scores(table[NUMBERS[::-1]], model)[0], model.predict_proba(table[NUMBERS]))


@pytest.mark.parametrize("k", [2, 3])
def test_rows_that_a_scaler_clips(table, k):
    X, y = table[NUMBERS].to_numpy(), labels(table, k)
    model = make_pipeline(MinMaxScaler(clip=True), LogisticRegression()).fit(X[:15], y[:15])
    found, subject = scores(X, model)
    assert (subject.form.opaque, len(subject.form.bends)) == (False, 4)
    assert_allclose(found, model.predict_proba(X))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "last",
    [
        SVC(kernel="linear", probability=True, random_state=0),
        OneVsRestClassifier(LogisticRegression()),
        SGDClassifier(loss="log_loss", alpha=0.01, random_state=0),
        make_pipeline(Normalizer(), LogisticRegression()),
    ],
)
def test_what_only_looks_like_a_softmax_is_attacked_by_its_outputs(table, last):
    model = make_pipeline(StandardScaler(), last).fit(table[NUMBERS], labels(table, 3))
    found = assess(table, model=model, passive="age")
    assert (found.document["linear"], found.document["equations"]) == (False, 0)
    assert (found["age"]["verdict"], found["age"]["exact_share"]) == ("exposed", 1)
    assert "No linear form fits" in str(found)


def test_statsmodels(table):
    X, y = sm.add_constant(table[["u", "v", "debt"]]), labels(table, 3)
    several = sm.MNLogit(y, X).fit(disp=0)
    assert_allclose(scores(table, several, passive=["u,v"])[0], several.predict(X))
    assert assess(table, model=several, passive="u,v").document["now"]["records_share"] == 1
    for fit in (smf.logit, smf.probit, smf.ols, smf.poisson):
        model = fit("y ~ age + C(job) + np.log(debt) + u * v", table.assign(y=labels(table)))
        model = model.fit() if fit is smf.ols else model.fit(disp=0)
        subject = scores(table, model.predict, passive=["age,job,debt"])[1]
        assert (subject.form.opaque, list(subject.form.bends)) == (False, [(0, 2)])


def test_weights_without_their_base_class(table, tmp_path):
    X = table[["u", "v", "debt"]].assign(intercept=1.0)
    model = sm.MNLogit(labels(table, 3), X).fit(disp=0)
    model.params.T.to_csv(path := tmp_path / "w.csv")
    assert "read as a 2-class softmax" in str(assess(table, model=path, passive="u,v"))
    found = assess(table, model=path, passive="u,v", scores=model.predict(X))
    assert (found.document["classes"], found.document["now"]["records_share"]) == (3, 1)


@pytest.mark.parametrize(
    "model", [HistGradientBoostingClassifier(), RandomForestClassifier(20, random_state=0)]
)
def test_trees_are_attacked_by_calling_them_and_from_known_rows(table, model):
    model = make_pipeline(by_column(), model).fit(table, table.age + 9 * table.u > 40)
    called = assess(table, model=model, passive="age,job")["age"]
    shown = assess(table, scores=model.predict_proba(table), passive="age,job")["age"]
    assert (called["verdict"], shown["verdict"]) == ("exposed", "exposed")
    assert (called["strongest_attack"], shown["strongest_attack"]) == ("queries", "learned")


def test_a_column_that_the_attackers_miss_is_unknown_and_not_safe(table):
    found = assess(table, model=lambda t: expit(t.u + np.sin(t.debt * t.v * 999)), passive="v")
    assert found["v"]["verdict"] == "unknown"
    assert "does not make them safe" in str(found).splitlines()[0]


@pytest.mark.parametrize("given", ["frame", "dict", "array", "file"])
def test_a_function_gets_the_table_as_it_was_given(table, tmp_path, given):
    table, kinds = table[NUMBERS], []
    table.to_csv(tmp_path / "t.csv", index=False)

    def model(t):
        kinds.append(type(t))
        age, u = (t[:, 0], t[:, 2]) if given == "array" else (t["age"], t["u"])
        return expit(age / 31.7 + u - 1)

    source = {"frame": table, "dict": dict(table), "array": table.to_numpy()}
    names = NUMBERS if given == "array" else ()
    found = assess(source.get(given, tmp_path / "t.csv"), model=model, features=names)
    assert set(kinds) == {{"dict": dict, "array": np.ndarray}.get(given, pd.DataFrame)}
    assert [each["name"] for each in found.document["features"]] == ["age", "u"]


def test_each_party_gives_a_model(table):
    table, y = table.assign(id=range(len(table))), labels(table)
    parts = [table[["age"]], table[["u", "v"]]]
    models = [LogisticRegression().fit(each, y) for each in parts]
    subject = gather(Request([table[["id", "age"]], table[["id", "u", "v"]]], models, id="id"), 0)
    scene = subject.scene(np.arange(len(table)), 0)
    z = sum(model.decision_function(part) for model, part in zip(models, parts, strict=True))
    assert_allclose(scene.z[:, 1], z, atol=1e-10)


def test_a_model_whose_other_columns_are_absent(table):
    model = LogisticRegression().fit(table[["age", "u"]], labels(table))
    run = assess(table[["age"]], model=model, passive="age").document
    assert (run["whole"], run["now"]["records_share"]) == (False, 1)


@pytest.mark.torch
def test_a_bottom_layer_sends_its_outputs(rng):
    import torch

    torch.manual_seed(0)
    X, layer = rng.random((200, 4)), torch.nn.Linear(4, 4).double()
    found = assess(X, model=layer)
    assert found.document["now"]["records_share"] == 1
    assert "taken to be sent as they are" in " ".join(str(found).split())
    expected = layer(torch.tensor(X)).softmax(1).detach()
    for flags in ({"link": "softmax"}, {"passive": ["x0"]}):
        assert_allclose(scores(X, layer, **flags)[0], expected)
    assert assess(X, model=layer.float()).document["now"]["records_share"] == 1
    with pytest.raises(ValueError, match="Pass features="):
        assess(X[:, :2], model=layer)


@pytest.mark.torch
def test_a_split_networks_embeddings(rng):
    import torch
    from torch.nn import Linear, ReLU, Sequential

    torch.manual_seed(0)
    run = assess(rng.normal(size=(600, 5)), model=Sequential(Linear(5, 16), ReLU())).document
    assert (run["linear"], run["raw"]) == (False, True)
    assert run["now"]["verdicts"] == ["exposed"] * 5
    assert min(run["now"]["removed"]) > 0.8


def test_scores_alone_give_the_weights_of_a_linear_model(table):
    z = np.outer(table.age, [0, 0.031, -0.017]) + np.outer(table.u, [0.3, 0, 1.1])
    found = assess(table, scores=softmax(z, axis=1), passive="age,debt")
    assert (found["age"]["exact_share"], found["debt"]["verdict"]) == (1, "unknown")


def fates(p):
    rows = [f"{{'0': {1 - each!r}, '1': {each!r}}}" for each in p.tolist()]
    return pd.DataFrame({"id": range(len(p)), "predict_score": p, "predict_detail": rows})[::-1]


SAVED = {
    "numpy": lambda p, path: np.savetxt(path, p),
    "numpy, both classes": lambda p, path: np.savetxt(path, np.c_[1 - p, p], delimiter=","),
    "pandas": lambda p, path: pd.DataFrame(np.c_[1 - p, p]).to_csv(path),
    "the other class": lambda p, path: pd.Series(1 - p, name="p").to_csv(path, index=False),
    "float32": lambda p, path: pd.DataFrame({"p": p.astype("f4"), "y": p > 0.5}).to_csv(path),
    "four decimals": lambda p, path: pd.DataFrame({"p": p.round(4), "y": p.round()}).to_csv(path),
    "FATE": lambda p, path: fates(p).to_csv(path, index=False),
    "Parquet": lambda p, path: pd.DataFrame({"p": p}).to_parquet(path),
}


@pytest.mark.parametrize("how", SAVED)
def test_scores_check_the_weights(table, tmp_path, how):
    table = table.assign(id=range(len(table)))
    SAVED[how](expit(0.031274 * table.age + 0.71 * table.u - 1).to_numpy(), path := tmp_path / "s")
    flags = {"passive": ["age"], "id": "id", "scores": path}
    weights = {"age": 0.031274, "u": 0.71, "intercept": -1}
    assert "give the scores of s on all 400 rows" in scores(table, weights, **flags)[1].form.how
    assert scores(table, {"age": 0.031274}, **flags)[1].whole
    for wrong in ({"age": 0.31274}, {"u": -0.71}):
        with pytest.raises(ValueError, match="do not give the scores"):
            scores(table, weights | wrong, **flags)


def test_weights_with_few_digits_are_mended_from_the_scores(table):
    table = table.assign(kids=np.arange(400) % 5)
    p = expit(0.0200013 * table.age + 0.0399987 * table.kids + table.u)
    flags = {"model": {"age": 0.02, "kids": 0.04, "u": 1}, "passive": "age,kids"}
    printed = assess(table, **flags)
    assert printed["age"]["exact_share"] < 0.2
    assert "They have few digits" in " ".join(str(printed).split())
    assert assess(table, **flags, scores=p)["age"]["exact_share"] == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"model": LogisticRegression()}, "not fitted"),
        ({"model": object()}, "gives no scores"),
        ({"model": lambda t: t.nothing}, "failed on a DataFrame"),
        ({"model": lambda t: t.u[:3]}, "gave 3 rows for 400"),
        ({"model": lambda t: t.job}, "must be real numbers"),
        ({"model": lambda t: t.u * np.nan}, "must be finite"),
        ({"scores": np.zeros(399)}, "399 rows of scores"),
        ({"scores": np.zeros(400)}, "no score depends on them"),
        ({"scores": {"age": range(400), "p": [None, 0.5] + [0.2] * 398}}, "no number in column"),
        ({"scores": np.zeros(400), "label": "job"}, "either --model"),
    ],
)
def test_bad_models_and_scores_get_cause_and_remedy(table, flags, message):
    with pytest.raises(ValueError, match=message):
        assess(table, passive="age", **flags)


def test_scores_in_another_order_are_not_taken_by_position(table):
    table = table.assign(id=range(len(table)))
    with pytest.raises(ValueError, match="in different orders"):
        assess(table, scores=fates(expit(table.u.to_numpy())), passive="age")


def test_an_id_in_the_index_shifts_no_column(table):
    model = LogisticRegression().fit(table[NUMBERS], labels(table))
    found, _ = scores(table[NUMBERS].rename_axis("key"), model, id="key")
    assert_allclose(found, model.predict_proba(table[NUMBERS]), atol=1e-9)


@pytest.mark.parametrize("codes", [["1.1", "1.10", "2"], ["0", "1", "3+"]])
def test_codes_that_the_model_gets_as_text_are_categories(table, codes):
    table["job"] = table.job.map(dict(zip(["cook", "nurse", "pilot"], codes, strict=True)))
    steps = make_column_transformer((OneHotEncoder(), ["job"]), (StandardScaler(), NUMBERS))
    model = make_pipeline(steps, LogisticRegression()).fit(table, labels(table))
    found = assess(table, model=model, passive="age,job")["job"]
    assert (found["kind"], found["values"], found["exact_share"]) == ("text", 3, 1)


def test_scores_in_another_order_are_refused_or_doubted(table, tmp_path):
    p = pd.Series(expit(table.age / 20 - table.u), name="p").sample(frac=1, random_state=0)
    table.rename_axis("id").to_csv(keyed := tmp_path / "keyed.csv")
    table.to_csv(numbered := tmp_path / "numbered.csv")
    p.to_csv(tmp_path / "p.csv")
    for given, flags in (
        (table, {"scores": p}),
        (numbered, {"scores": tmp_path / "p.csv"}),
        (keyed, {"scores": p.rename_axis("customer").reset_index(), "id": "id"}),
    ):
        with pytest.raises(ValueError, match="in different orders"):
            assess(given, passive="age", **flags)
    notes = assess(table, scores=p.to_numpy(), passive="age").document["notes"]
    assert "not in the table's order" in notes[-1]


def test_a_linear_model_is_found_from_three_decimals(table):
    found = assess(table, scores=expit(table.age / 20 - 2 - table.u).round(3), passive="age")
    assert (found.document["linear"], found.document["round"]) == (True, 3)
    assert found["age"]["exact_share"] > 0.9


@pytest.mark.parametrize(
    "logit",
    [
        lambda t: np.log(t.debt) - np.sqrt(t.age) / 2 + 0.31 * (t.job == "cook") + t.u,
        lambda t: t.debt / 70 + t.age * t.u / 90 + np.e * (t.job == "cook"),
    ],
)
def test_a_smooth_model_is_solved_for_an_amount(table, logit):
    found = assess(table, model=lambda t: expit(logit(t)), passive="age,job,debt,v")
    assert found["debt"]["right_share"] > 0.9
    assert found["age"]["right_share"] > 0.9
    assert (found["v"]["verdict"], found["v"]["exact_share"]) == ("unknown", 0)


def test_scores_with_many_digits_get_a_warning_where_the_model_cannot_be_called(table):
    found = assess(table, scores=expit(table.debt * table.u / 99 + table.age / 50), passive="debt")
    assert "treat all your columns as exposed" in str(found)


def test_a_column_that_trees_ignore_does_not_stop_the_search(table):
    steps = make_column_transformer(("passthrough", ["age", "u"]))
    model = make_pipeline(steps, HistGradientBoostingClassifier(max_iter=20))
    found = assess(table, model=model.fit(table, labels(table)), passive="age,v")
    assert found["age"]["strongest_attack"] == "queries"


def test_a_list_of_records_is_a_table_for_a_function_too(table):
    found = assess(
        table.to_dict("records"), model=lambda t: expit(t["age"] / 30 - t["u"]), passive="age"
    )
    assert found["age"]["exact_share"] == 1


def test_an_ordered_model_is_called_without_its_thresholds(table):
    model = OrderedModel(labels(table, 3), table[NUMBERS]).fit(method="bfgs", disp=0)
    found = assess(table, model=model, passive="age")
    assert (found["age"]["exact_share"], found.document["whole"]) == (1, True)
