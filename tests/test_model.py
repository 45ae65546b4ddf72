import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

from vflproofs import Model, SaturatedError, attacks, solve, strategies
from vflproofs.model import softmax as softmax_of

LINKS = ["softmax", "sigmoid", "softmax_pm", "ovr"]


def test_each_link_gives_its_textbook_scores(rng):
    W, bias, W_act, x, y = (rng.normal(size=shape) for shape in [(3, 2), 3, (3, 4), (5, 2), (5, 4)])
    z = x @ W.T + y @ W_act.T + bias
    one = W[:1], bias[:1], W_act[:1]
    assert_allclose(Model(W, bias, W_act).scores(x, y), softmax(z, axis=1))
    assert_allclose(Model(W, bias, W_act, link="ovr").scores(x, y), expit(z))
    assert_allclose(Model(*one, link="sigmoid").scores(x, y)[:, 1], expit(z[:, 0]))
    assert_allclose(Model(*one, link="softmax_pm").scores(x, y)[:, 1], expit(2 * z[:, 0]))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@given(data=st.data())
def test_scores_give_feasible_equations_that_the_record_solves(link, dtype, data):
    model = data.draw(strategies.models(link=link))
    X = data.draw(strategies.records(model.A, max_records=8))
    active = np.random.default_rng(0).random((len(X), model.W_act.shape[1]))
    groups = model.equation_groups(model.scores(X, active).astype(dtype), active)
    assert sorted(row for group in groups for row in group.rows) == list(range(len(X)))
    exact = 1e-11 if dtype is np.float64 and link == "softmax" else 3e-3
    for rows, A, b in groups:
        assert_allclose(b, X[rows] @ A.T, 0, exact)
        assert np.isfinite(attacks.rcc2(A, b)).all()


def test_saturation_names_its_records_and_spares_the_rest():
    model = Model([[0, 0], [1, 2], [-2000, 0]])
    X = np.array([[0.0, 0.5], [0.9, 0.5], [0.1, 0.1]])
    with pytest.raises(SaturatedError, match=r"1 of 3 records \(row 1\)") as raised:
        model.equations(model.scores(X))
    assert raised.value.rows == [1]
    groups = {len(group.A): group for group in model.equation_groups(model.scores(X))}
    assert groups[1].rows.tolist() == [1]
    assert_allclose(attacks.ls(groups[2].A, groups[2].b), X[[0, 2]], 0, 1e-12)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_score_computed_as_one_minus_p_has_lost_its_digits(dtype):
    model, p = Model([[40]], link="sigmoid"), expit(34.8)
    with pytest.raises(SaturatedError):
        model.equations(np.array([1 - p, p], dtype))
    assert model.equations(np.array([expit(-34.8), p], dtype))[1] == pytest.approx(34.8)


EPS32 = 2.0**-23


@pytest.mark.parametrize(
    ("model", "scores", "logits", "errors"),
    [
        (Model([[0]] * 3), [0.5, 2.0**-126, 2.0**-130], [-1, -126, -126], [EPS32, EPS32, 1]),
        (Model([[0]] * 2), [2.0**-24, 2.0**-25], [-24, -25], [1, EPS32]),
        (Model([[0]] * 2), [2.0**-10, 2.0**-40], [-10, -40], [2.0**-13, 2.0**-12]),
        (Model([[0]] * 2, link="ovr"), [0.5, 1], [0, 24], [3 * EPS32, 2 + EPS32]),
    ],
)
def test_how_well_a_score_gives_its_logit(model, scores, logits, errors):
    z, error = model._read(np.float32([scores]), 2.0**-23)
    assert_allclose([z[0] / np.log(2), error[0]], [logits, errors], 1e-14)


@pytest.mark.parametrize(("share", "moved"), [(0.8, True), (1.2, False)])
@pytest.mark.parametrize("link", ["sigmoid", "softmax_pm", "ovr"])
def test_b_is_moved_into_the_box_only_as_far_as_rounding_explains(link, share, moved):
    """The terms of the logit are large and cancel, so theirs is the error that counts."""
    model = Model([[1.0]], [-3000], [[-1000, 1000]], link=link)
    miss = share * 4 * EPS32 * 8000
    scores = model.scores([1 + miss], [1, 4]).astype(np.float32)
    A, b = model.equations(scores, [1, 4])
    assert b / A[0] == pytest.approx(1 if moved else 1 + miss, abs=1e-6)


def test_only_the_records_that_rounding_put_outside_are_moved():
    model = Model(np.float32([[1], [1]]), link="ovr")
    logits = np.array([[1 + 1e-7, 1 + 1e-7], [0.2, 0.7], [0.5, 0.5]])
    A, b = model.equations(expit(logits))
    assert_allclose(b, [[1, 1], [0.2, 0.7], [0.5, 0.5]], 0, 2e-7)
    assert solve(A, b).status.tolist() == ["solved", "infeasible", "solved"]


def test_a_logit_that_is_good_to_a_thousandth_is_kept():
    model = Model([[20]], link="ovr")
    groups = model.equation_groups(np.float32([[1 - 2.0**-12], [1 - 2.0**-14]]))
    assert {len(group.A): group.rows.tolist() for group in groups} == {1: [0], 0: [1]}


def test_defaults_sizes_and_the_repr():
    W = np.float32([[1, 2]])
    model = Model(W, link="sigmoid")
    W[:] = 0
    assert (model.d, model.k, model.A.dtype, model.A.tolist()) == (2, 2, np.float32, [[1, 2]])
    assert (model.bias.tolist(), model.W_act.shape) == ([0], (1, 0))
    assert model.equation_groups([0.3, 0.7])[0].A.dtype == np.float32
    assert Model([[1], [2], [3]], link="ovr").A.tolist() == [[1], [2], [3]]
    assert repr(model).endswith("link='sigmoid')")
    assert softmax_of(np.array([[1e4, 1e4], [0, 0]])).tolist() == [[0.5, 0.5]] * 2


def test_scores_at_the_ends_of_their_range_are_no_error():
    assert len(Model([[1], [2]], link="ovr").equation_groups([[0, 0], [1, 1]])) == 1
    assert len(Model([[1], [2]]).equation_groups([[0, 1], [3, 2]])) == 2


def test_split_keeps_the_scores(rng):
    model, X = Model(rng.normal(size=(3, 5)), rng.normal(size=3)), rng.random((4, 5))
    assert_allclose(model.split([4, 1]).scores(X[:, [4, 1]], X[:, [0, 2, 3]]), model.scores(X))
    assert Model([[1, 2]], link="softmax_pm").split([1]).link == "softmax_pm"


def test_equations_of_one_record_of_many_and_of_none():
    model = Model([[0], [2], [3]], [0, 1, 0], [[1], [0], [4]])
    X, active = np.array([[0.5], [1]]), np.array([[1], [0.5]])
    scores = model.scores(X, active)
    for rows in (0, slice(None), slice(0)):
        A, b = model.equations(scores[rows], active[rows])
        assert_allclose(b, X[rows] * [2, 1], strict=True)
        assert A.tolist() == [[2], [1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model([[1, 2]]), "link='sigmoid'"),
        (lambda: Model([[1], [2]], link="sigmoid"), "link='softmax'"),
        (lambda: Model([[1], [2]], [0]), "must have shapes"),
        (lambda: Model([[1], [2]]).split([0, 0]), r"distinct columns in 0\.\.0,"),
        (lambda: Model([[1], [2]], W_act=[[1], [1]]).scores([0.5]), "active.*is missing"),
        (lambda: Model([[1], [2]]).equations([-1, 2]), "not its logits"),
        (lambda: Model([[1], [2]]).equations([[1, 1], [0, 0]]), r"2 records \(row 1\) are negat"),
        (lambda: Model([[1], [2]]).equations([[1, 1], [-1, 2]]), r"1 of 2 records \(row 1\)"),
        (lambda: Model([[1], [2]], link="ovr").equations([[1, 1], [0, 1.5]]), r"\(row 1\)"),
        (lambda: Model([[1], [2]], link="probit"), "one of softmax, sigmoid, .* not 'probit'"),
        (lambda: Model([[1], [2]], W_act=[[1]]), r"have \(2, 1\), \(2,\) and \(1, 1\)"),
        (lambda: Model([[], []]), "with d >= 1"),
        (lambda: Model([[1], [2]]).scores([0], [1]), r"shape \(0,\) but has shape \(1,\)"),
        (lambda: Model([[1], [2]]).scores([0], "x"), r"active must be .* shape \(0,\)"),
        (lambda: Model([[1], [2]]).split([1]), "distinct columns"),
        (lambda: Model([[1], [2]], link="ovr").equations([0.5, 2]), r"outside \[0, 1\]"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
