"""The attacker holds a code with many values, such as a postcode."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from vflproofs import assess
from vflproofs.experiments.assessment.grouping import Groups

N, CODES = 8000, 300
FORMS = {"number": int, "text": "G{}".format, "digits": "{:06d}".format}


@pytest.mark.parametrize(("form", "trained"), [*((each, False) for each in FORMS), ("text", True)])
def test_a_code_exposes_the_flag_that_it_tells_and_no_other_column(rng, form, trained):
    group = rng.integers(CODES, size=N)
    chance = np.where(rng.random(CODES) < 0.3, 0.93, 0.03)[group]
    table = pd.DataFrame(rng.normal(size=(N, 3)), columns=["x", "idle", "a"])
    table["flag"] = (rng.random(N) < chance).astype(int)
    table["code"] = list(map(FORMS[form], rng.permutation(9999)[group]))
    given = {"model": lambda t: expit(t.x + t.a)}
    if trained:
        table["y"], given = table.x + table.a + rng.logistic(size=N) > 0, {"label": "y"}
    found = assess(table, passive=["x", "idle", "flag"], **given)

    best = np.mean((chance > 0.5) == table.flag)
    assert found["flag"]["no_scores_right_share"] == pytest.approx(best, abs=0.04)
    assert "own columns expose “flag”" in str(found)
    assert found["idle"]["no_scores_mse"] <= 1.01 * found["idle"]["mean_mse"]
    limiting = found.document["options"][found.document["limiting"]]
    assert limiting["verdicts"] == ["limited", "limited", "exposed"]


def test_many_idle_columns_do_not_spoil_the_blind_guess(rng):
    table = pd.DataFrame(rng.normal(size=(N, 2)), columns=["x", "idle"])
    for i in range(8):
        table[f"c{i}"] = rng.choice([f"k{j}" for j in range(45)], N)
    found = assess(table, model=lambda t: expit(t.x), passive=["x", "idle"])
    assert found["idle"]["no_scores_mse"] <= 1.01 * found["idle"]["mean_mse"]


def test_groups_tell_only_what_the_trend_in_the_code_does_not(rng):
    values = rng.integers(CODES, size=2500)
    local = rng.normal(size=CODES)[values]
    x = values[:, None] / 50 + np.column_stack([0 * local, local]) + rng.normal(size=(2500, 2))
    assert Groups.of(values, x[:, :1]) is None
    (told,) = Groups.of(values, x).own.T
    assert np.corrcoef(told, local)[0, 1] > 0.9
