"""One of the attacker's amounts follows from its other columns, but for a passive one."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from vflproofs import assess
from vflproofs.data.columns import Column
from vflproofs.experiments.assessment.features import Feature
from vflproofs.experiments.assessment.leftovers import telling

N = 5000


@pytest.fixture
def freight(rng):
    table = pd.DataFrame(
        rng.lognormal([6, 7, 0], [0.7, 1, 1], (N, 3)), columns=["km", "kg", "idle"]
    )
    table["mode"] = rng.choice(["air", "rail", "road"], N)
    table["discount"] = rng.choice([0, 5, 10], N)
    rate = table["mode"].map({"air": 0.012, "rail": 0.002, "road": 0.003})
    full = 80 + table.km * table.kg**0.7 * rate
    return table.assign(charge=(full * (1 - table.discount / 100)).round(2))


def test_a_charge_exposes_its_discount_and_no_other_column(freight):
    found = assess(freight, model=lambda t: expit(t.idle / 3), passive=["discount", "idle"])
    assert found["discount"]["no_scores_right_share"] > 0.8
    assert found["idle"]["no_scores_mse"] == pytest.approx(found["idle"]["mean_mse"], rel=0.02)
    limiting = found.document["options"][found.document["limiting"]]
    assert limiting["verdicts"] == ["exposed", "limited"]


def test_a_leftover_is_kept_only_if_it_tells_and_is_the_same_for_new_rows(freight):
    table = freight[freight["mode"] == "road"]
    theirs = [Feature.of(Column(name, table[name].to_numpy())) for name in ("charge", "km", "kg")]
    known, new = np.arange(800), np.arange(800, len(table))
    discount, idle = (table[[name]].to_numpy() / 10 for name in ("discount", "idle"))
    assert not list(telling(theirs, known, idle[known]))
    left = next(telling(theirs, known, discount[known]))
    old_line = np.polyfit(discount[known, 0], left.own[:, 0], 1)
    assert old_line[0] == pytest.approx(np.log(0.9), abs=0.01)
    assert np.polyfit(discount[new, 0], left(new)[:, 0], 1) == pytest.approx(old_line, abs=0.01)
