"""Error bars, and the least MSE, against routes that share no code with them."""

import numpy as np
import pytest

from vflproofs.experiments import intervals, posterior, window


def test_an_interval_over_windows_covers_the_mean_as_often_as_it_says(rng):
    """A record is hard in all of its windows. Each window gets some of the records."""
    covered = 0
    for _ in range(1000):
        errors = rng.normal(size=60) + rng.normal(0, 0.3, (12, 60))
        errors[(np.arange(60) - 15 * np.arange(12)[:, None]) % 60 >= 30] = np.nan
        spread = np.mean([intervals.spread(each) for each in errors], axis=0)
        covered += abs(np.nanmean(errors)) <= intervals.margin(spread)
    assert 925 <= covered <= 975


def test_a_slow_attack_is_measured_by_its_gap_from_rcc2(rng):
    x, few = np.zeros((100, 1)), np.arange(10)
    rcc2, rcc1 = rng.random((100, 1)), np.full((100, 1), np.nan)
    rcc1[few] = np.sqrt(rcc2[few] ** 2 + 0.01)
    found = window.scored({"rcc1": rcc1, "rcc2": rcc2}, x, few)
    assert (found["rcc1"] - found["rcc2"], found["unsolved_rcc1"]) == (pytest.approx(0.01), 0)


@pytest.mark.parametrize("name", posterior.LAWS)
def test_the_least_error_is_that_of_the_mean_among_records_with_the_same_b(rng, name):
    law, A = posterior.LAWS[name], np.array([[1.0, -2.0, 0.5, 3.0]])
    X = law.draw(rng, 400_000, 4)
    slices = X[(X @ A[0]).argsort()].reshape(400, 1000, 4)
    errors = posterior.least_errors(law, A, X[:3000])
    assert errors.mean() == pytest.approx(
        slices.var(axis=1).mean(), abs=3 * errors.std() / 3000**0.5
    )
    assert errors.std() / 3000**0.5 < 0.02 * errors.mean()
