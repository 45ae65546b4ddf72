import numpy as np
import pytest

from vflproofs import assess
from vflproofs.experiments.assessment import verdicts
from vflproofs.experiments.assessment.exposure import Exposure
from vflproofs.report import assess_text


def shown(before, after):
    seen = Exposure(*[None] * 7, weights=np.ones(len(before)))
    return verdicts._shown(seen, before[:, None], after[:, None], 0.1).item()


@pytest.fixture
def before():
    """Three large amounts hold most of the error."""
    return np.r_[900, 300, 200, np.full(500, 0.1)]


def test_most_of_a_heavy_tails_error_is_a_gain(before):
    assert shown(before, before * np.resize([0.2, 0.3, 0.1], len(before)))


@pytest.mark.parametrize("left", [[0.7, 1, 1], [0, 1.3, 1.2]])
def test_luck_on_one_large_amount_is_not(before, left):
    assert not shown(before, before * np.r_[left, np.ones(500)])


@pytest.mark.parametrize(("removed", "named"), [(0.25, True), (0.05, False)])
def test_a_gain_that_may_be_luck_is_named(rng, removed, named):
    x, u = rng.normal(size=(2, 200))
    run = assess({"x": x, "u": u}, scores=np.cos(9 * u), passive="x").document
    run["now"]["removed"] = [removed]
    assert ("on “x”, but on too few records" in assess_text.headline(run)) == named
