import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import Model, attacks


@pytest.mark.parametrize("start", ["zero", "half", "random"])
@pytest.mark.parametrize(("link", "rows"), [("softmax", 3), ("sigmoid", 1), ("ovr", 2)])
def test_it_ends_in_the_feasible_set(rng, start, link, rows):
    model = Model(rng.normal(size=(rows, 5)), rng.normal(size=rows), np.ones((rows, 1)), link=link)
    X, active = rng.random((20, 5)), rng.random((20, 1))
    estimate = attacks.gia(model, model.scores(X, active), active, start=start, seed=0)
    assert 0 <= estimate.min() <= estimate.max() <= 1
    assert_allclose(estimate @ model.A.T, X @ model.A.T, 0, 1e-4)


def test_inside_the_box_it_finds_the_solution_nearest_to_its_start():
    model = Model([[2, 1]], link="sigmoid")
    scores = model.scores([0.25, 0.5])
    assert_allclose(attacks.gia(model, scores), [0.4, 0.2], 0, 1e-5)
    assert_allclose(attacks.gia(model, scores, start="half"), [0.3, 0.4], 0, 1e-5)
    first, again, other = (attacks.gia(model, scores, start="random", seed=s) for s in (1, 1, 2))
    assert (first == again).all()
    assert np.abs(first - other).max() > 0.01


@pytest.mark.torch
def test_it_inverts_a_network(rng):
    import torch

    torch.manual_seed(0)
    net = torch.nn.Sequential(
        torch.nn.Linear(2, 8), torch.nn.Tanh(), torch.nn.Linear(8, 5)
    ).double()
    X = rng.random((10, 2))
    scores = net(torch.tensor(X)).softmax(1)
    assert_allclose(attacks.gia(net, scores, d=2, start="half"), X, 0, 1e-3)
    assert all(parameter.grad is None for parameter in net.parameters())


@pytest.mark.torch
def test_a_function_may_wrap_a_float32_network():
    import torch

    weights = torch.tensor([[0.0, 3.0]])
    scores = (torch.tensor([[0.3]]) @ weights).softmax(1)
    assert_allclose(attacks.gia(lambda x: x @ weights, scores, d=1), [[0.3]], 0, 1e-4)


@pytest.mark.torch
def test_a_function_gets_each_records_own_active_features(rng):
    X, active = rng.random((6, 1)), rng.normal(size=(6, 2))
    scores = Model([[0], [3]], W_act=np.eye(2)).scores(X, active)
    found = attacks.gia(
        lambda x, y: y @ x.new_tensor(np.eye(2)) + x * x.new_tensor([0, 3]), scores, active, d=1
    )
    assert_allclose(found, X, 0, 1e-5)


@pytest.mark.torch
def test_one_record_with_active_features_through_a_float32_function():
    import torch

    weights = torch.tensor([[0.0, 3.0], [1.0, 0.0]])
    scores = Model([[0], [3]], W_act=[[1], [0]]).scores([0.3], [0.7]).astype(np.float32)
    found = attacks.gia(lambda *both: torch.cat(both, 1) @ weights, scores, [0.7], d=1)
    assert_allclose(found, [0.3], 0, 1e-4, strict=True)
    model = Model([[0], [3]], W_act=[[1], [0]])
    assert_allclose(attacks.gia(model, scores, [0.7]), [0.3], 0, 1e-4, strict=True)


def test_it_warns_of_records_that_did_not_converge():
    with pytest.warns(UserWarning, match=r"1 of 2 records \(row 1\)") as warned:
        attacks.gia(Model([[1]], link="sigmoid"), [[0.4, 0.6], [0.01, 0.99]], steps=50)
    assert warned[0].filename == __file__


def test_the_first_step_has_length_a_tenth():
    model = Model([[3, 4]], link="sigmoid")
    with pytest.warns(UserWarning, match="in 1 steps"):
        assert_allclose(attacks.gia(model, model.scores([1, 1]), steps=1), [0.06, 0.08])


@pytest.mark.filterwarnings("error")
def test_records_do_not_share_their_steps(rng):
    model, X = Model(4 * rng.normal(size=(4, 6))), rng.random((4, 6))
    scores = model.scores(X)
    with pytest.warns(UserWarning, match="did not reach"):
        together, alone = (
            attacks.gia(model, scores, steps=25),
            [attacks.gia(model, row, steps=25) for row in scores],
        )
    assert_allclose(together, alone, 0, 1e-6)


@pytest.mark.filterwarnings("error")
def test_scores_of_zero_and_scores_that_do_not_sum_to_one():
    model = Model([[0], [2], [0]], [0, 0, -900])
    assert_allclose(attacks.gia(model, 3 * model.scores([0.4])), [0.4], 0, 1e-5)
    model = Model([[1], [1]], [-900, -900], link="ovr")
    assert attacks.gia(model, [0, 0]).tolist() == [0]


def test_only_a_function_needs_torch(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert attacks.gia(Model([[1], [2]]), [0.5, 0.5]).tolist() == [0]
    with pytest.raises(Exception, match=r"^GIA .*pip install torch"):
        attacks.gia(lambda x: x, [0.5, 0.5], d=2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("start", ["zero", "half", "random"])
def test_it_matches_scores_that_are_tiny(rng, start):
    model, X = Model(20 * rng.normal(size=(5, 12))), rng.random((50, 12))
    assert np.median(model.scores(X).min(axis=1)) < 1e-20
    found = attacks.gia(model, model.scores(X), start=start, steps=100, seed=0)
    assert_allclose(found @ model.A.T, X @ model.A.T, 0, 1e-5)


@pytest.mark.torch
def test_bad_input_is_named():
    with pytest.raises(ValueError, match="Give d"):
        attacks.gia(lambda x: x, [0.5, 0.5])
    with pytest.raises(ValueError, match="Give d"):
        attacks.gia(lambda x: x, [0.5, 0.5], d=0)
    with pytest.raises(ValueError, match="one row per record"):
        attacks.gia(lambda x, y: x, [0.5, 0.5], [[1], [2]], d=2)
    with pytest.raises(ValueError, match="gives 3 logits for 2 scores"):
        attacks.gia(lambda x: x, [0.5, 0.5], d=3)
    with pytest.raises(ValueError, match="start must be"):
        attacks.gia(Model([[1]], link="sigmoid"), [0.5, 0.5], start="one")
