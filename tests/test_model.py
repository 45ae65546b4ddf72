import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

from vflproofs import Model, SaturatedError, attacks, strategies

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


def test_split_keeps_the_scores(rng):
    model, X = Model(rng.normal(size=(3, 5)), rng.normal(size=3)), rng.random((4, 5))
    assert_allclose(model.split([4, 1]).scores(X[:, [4, 1]], X[:, [0, 2, 3]]), model.scores(X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model([[1, 2]]), "link='sigmoid'"),
        (lambda: Model([[1], [2]], link="sigmoid"), "link='softmax'"),
        (lambda: Model([[1], [2]], [0]), "must have shapes"),
        (lambda: Model([[1], [2]]).split([0, 0]), "distinct columns"),
        (lambda: Model([[1], [2]], W_act=[[1], [1]]).scores([0.5]), "active.*is missing"),
        (lambda: Model([[1], [2]]).equations([-1, 2]), "not its logits"),
        (lambda: Model([[1], [2]], link="ovr").equations([0.5, 2]), r"outside \[0, 1\]"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
