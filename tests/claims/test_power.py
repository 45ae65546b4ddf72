"""The smallest departures that docs/method.md says the sampled checks find, each on one sample."""

import numpy as np
import pytest
from scipy import stats

from vflproofs.properties.helpers.sampling import DRAWS, uniform

LAWS = {"laplace": stats.laplace, "normal": stats.norm, "uniform": stats.uniform(-1, 2)}


def alarms(law, draws):
    return [r.what for r in uniform(LAWS[law].cdf(draws)) if r.compare(1.0).broken]


def drawn(law, m, rng):
    return LAWS[law].rvs(size=(DRAWS // m, m), random_state=rng)


@pytest.mark.parametrize("m", [1, 2, 9])
@pytest.mark.parametrize("law", LAWS)
def test_a_scale_that_is_5_percent_off_is_found_and_the_right_one_passes(law, m, rng):
    draws = drawn(law, m, rng)
    assert alarms(law, draws) == []
    assert all("spread" in " ".join(alarms(law, scale * draws)) for scale in (0.95, 1.05))


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("source", "target", "share"),
    [
        (np.s_[:, 0], np.s_[:, 8], 0.15),
        (np.s_[:, :8:2], np.s_[:, 1::2], 0.1),
        (np.s_[:-1:2], np.s_[1::2], 0.1),
    ],
    ids=["two entries", "neighboring entries", "neighboring records"],
)
@pytest.mark.parametrize("part", ["side", "size"])
def test_dependence_is_found_though_each_entry_has_its_law(law, source, target, share, part, rng):
    draws = drawn(law, 9, rng)
    one, other = draws[source], draws[target]
    copied = np.copysign(other, one) if part == "side" else np.copysign(one, other)
    draws[target] = np.where(rng.random(one.shape) < share, copied, other)
    assert all("correlation" in what for what in alarms(law, draws))
    assert alarms(law, draws)
