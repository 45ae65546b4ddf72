import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import Model, attacks

pytestmark = pytest.mark.torch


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


def test_a_function_may_wrap_a_float32_network():
    import torch

    weights = torch.tensor([[0.0, 3.0]])
    scores = (torch.tensor([[0.3]]) @ weights).softmax(1)
    assert_allclose(attacks.gia(lambda x: x @ weights, scores, d=1), [[0.3]], 0, 1e-4)


def test_a_function_gets_each_records_own_active_features(rng):
    X, active = rng.random((6, 1)), rng.normal(size=(6, 2))
    scores = Model([[0], [3]], W_act=np.eye(2)).scores(X, active)
    found = attacks.gia(lambda x, y: y + x * x.new_tensor([0, 3]), scores, active, d=1)
    assert_allclose(found, X, 0, 1e-5)


def test_it_warns_of_records_that_did_not_converge():
    with pytest.warns(UserWarning, match=r"1 of 2 records \(row 1\)"):
        attacks.gia(Model([[1]], link="sigmoid"), [[0.4, 0.6], [0.01, 0.99]], steps=50)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="Give d"):
        attacks.gia(lambda x: x, [0.5, 0.5])
    with pytest.raises(ValueError, match="start must be"):
        attacks.gia(Model([[1]], link="sigmoid"), [0.5, 0.5], start="one")
