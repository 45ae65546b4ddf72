import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import Model, defenses, training

ROTATION = [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]
X = [0.1, 0.2, 0.7]
TRANSFORMS = {
    "orthonormal": ([ROTATION], [0.22, 0.04, 0.7]),
    "h_star": ([np.eye(3), np.diag([1, 2, 3])], [-0.1, -0.2, -0.7]),
    "permutation": ([[2, 0, 1]], [0.7, 0.1, 0.2]),
    "flip": ([3], [0.9, 0.8, 0.3]),
    "selective_flip": ([[1, -1, 1]], [0.1, 0.8, 0.7]),
}
every_transform = pytest.mark.parametrize("name", TRANSFORMS)


def made(name):
    arguments, image = TRANSFORMS[name]
    return getattr(defenses, name)(*arguments), image


@every_transform
def test_disclosure_keeps_the_scores(rng, name):
    transform, image = made(name)
    model = Model(rng.normal(size=(4, 3)), rng.normal(size=4), rng.normal(size=(4, 1)))
    assert_allclose(transform.apply(X), image)
    assert_allclose(transform.disclose(model).scores(image, [0.3]), model.scores(X, [0.3]))


@every_transform
def test_retraining_finds_the_disclosed_model_unless_a_shift_moves_the_bias(rng, name):
    transform, table = made(name)[0], rng.random((200, 4))
    labels = (table @ rng.normal(size=(4, 3)) + rng.gumbel(size=(200, 3)) / 4).argmax(axis=1)
    disclosed = transform.disclose(training.fit(table, labels).split(range(3)))
    retrained = transform.retrain(table[:, :3], labels, table[:, 3:])
    gap = np.abs(retrained.W - disclosed.W).max()
    assert 1e-3 < gap < 0.5 if transform.t.any() else gap < 1e-6


def test_disclosure_keeps_the_link_and_the_precision():
    shown = defenses.flip(2).disclose(Model(np.float32([[2, 1]]), link="sigmoid"))
    assert (shown.link, shown.W.dtype, shown.W.tolist()) == ("sigmoid", np.float32, [[-2, -1]])


def test_retraining_takes_the_penalty_and_the_classes():
    x, labels = [[0.0], [1.0]], [0, 1]
    retrained = defenses.flip(1).retrain(x, labels, l2=0.5, k=3)
    assert_allclose(retrained.W, training.fit(x[::-1], labels, l2=0.5, k=3).W)


def test_h_star_turns_the_estimate_against_the_record():
    A, x = np.array([[1.0, 0.0]]), np.array([0.6, 0.8])
    assert_allclose(defenses.h_star(A, np.outer(x, x)).apply([1, 0]), -x)


def test_orthonormal_is_judged_at_the_precision_of_its_input():
    assert defenses.orthonormal(np.float32([[1 + 1e-5]])).H.shape == (1, 1)
    assert defenses.orthonormal([[1 + 1e-9]]).H.shape == (1, 1)
    with pytest.raises(ValueError, match="orthonormal"):
        defenses.orthonormal([[1 + 1e-7]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: defenses.Transform([[1, 1], [1, 1]]), "invertible"),
        (lambda: defenses.Transform([[1, 1]]), r"must have shapes .* have \(1, 2\) and \(1,\)"),
        (lambda: defenses.orthonormal([[2]]), "orthonormal"),
        (lambda: defenses.selective_flip([0, 1]), r"1 \(keep\) or -1"),
        (lambda: defenses.permutation([0, 0]), r"each of 0\.\.1 once"),
        (lambda: defenses.h_star([[1, 1]], [[1]]), r"K0 must have shape \(2, 2\),"),
        (lambda: defenses.flip(1).retrain([[0]], [0], [[0], [1]]), "but active has 2"),
        (lambda: defenses.flip(2).disclose(Model([[1], [2]])), "H is for 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
