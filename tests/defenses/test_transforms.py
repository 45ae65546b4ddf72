import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import Model, defenses, training

ROTATION = [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]
X = [0.1, 0.2, 0.7]
TRANSFORMS = {
    "orthonormal": (defenses.orthonormal(ROTATION), [0.22, 0.04, 0.7]),
    "h_star": (defenses.h_star(np.eye(3), np.diag([1, 2, 3])), [-0.1, -0.2, -0.7]),
    "permutation": (defenses.permutation([2, 0, 1]), [0.7, 0.1, 0.2]),
    "flip": (defenses.flip(3), [0.9, 0.8, 0.3]),
    "selective_flip": (defenses.selective_flip([1, -1, 1]), [0.1, 0.8, 0.7]),
}
every_transform = pytest.mark.parametrize(
    ("transform", "image"), TRANSFORMS.values(), ids=TRANSFORMS
)


@every_transform
def test_disclosure_keeps_the_scores(rng, transform, image):
    model = Model(rng.normal(size=(4, 3)), rng.normal(size=4), rng.normal(size=(4, 1)))
    assert_allclose(transform.apply(X), image)
    assert_allclose(transform.disclose(model).scores(image, [0.3]), model.scores(X, [0.3]))


@every_transform
def test_retraining_finds_the_disclosed_model_unless_a_shift_moves_the_bias(rng, transform, image):
    table = rng.random((200, 4))
    labels = (table @ rng.normal(size=(4, 3)) + rng.gumbel(size=(200, 3)) / 4).argmax(axis=1)
    disclosed = transform.disclose(training.fit(table, labels).split(range(3)))
    retrained = transform.retrain(table[:, :3], labels, table[:, 3:])
    gap = np.abs(retrained.W - disclosed.W).max()
    assert 1e-3 < gap < 0.5 if transform.t.any() else gap < 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: defenses.Transform([[1, 1], [1, 1]]), "invertible"),
        (lambda: defenses.Transform([[1, 1]]), "must have shapes"),
        (lambda: defenses.orthonormal([[2]]), "orthonormal"),
        (lambda: defenses.selective_flip([0, 1]), r"1 \(keep\) or -1"),
        (lambda: defenses.permutation([0, 0]), "once"),
        (lambda: defenses.h_star([[1, 1]], [[1]]), "K0 must have shape"),
        (lambda: defenses.flip(2).disclose(Model([[1], [2]])), "H is for 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
