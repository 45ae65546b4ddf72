"""A total that follows from the attacker's columns and a rate hides nothing else in the score."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from vflproofs import assess

N, RATES, PASSIVE = 6000, np.array([2, 5, 12]), ["rate", "pot", "kids"]
MODELS = {
    "curve": lambda t: expit(np.log(t.pot / 2e4) - 0.1 * t.kids),
    "no linear form": lambda t: expit(np.log(t.pot / 2e4) - 0.1 * t.kids * (1 + t.years / 200)),
}


@pytest.fixture
def table(rng):
    t = pd.DataFrame({"years": rng.integers(1, 40, N), "pay": rng.lognormal(10, 0.5, N)})
    t["rate"], t["kids"] = rng.choice(RATES, N), rng.integers(4, size=N)
    return t.assign(pot=t.pay * t.years * t.rate / 100 * rng.lognormal(0, 0.05, N))


@pytest.mark.parametrize("model", MODELS)
def test_the_links_take_the_attacker_to_bayes(table, model):
    found = assess(table, model=MODELS[model], passive=PASSIVE, round=4)

    z, chances = logit(MODELS[model](table)), np.zeros((N, 4))
    for rate in RATES:
        for kids in range(4):
            guess = table.assign(kids=kids, pot=table.pay * table.years * rate / 100)
            chances[:, kids] += np.exp(-np.square((z - logit(MODELS[model](guess))) / 0.05) / 2)
    bayes = np.square(chances @ np.arange(4) / chances.sum(axis=1) - table.kids).mean() / 9
    kids = found["kids"]
    assert kids["mse"]["chained"] == pytest.approx(bayes, abs=0.06 * kids["no_scores_mse"])
    assert kids["verdict"] == "exposed"


def test_what_the_links_tell_alone_is_not_blamed_on_the_scores(table):
    table["pot"] /= table.rate
    found = assess(table, model=MODELS["curve"], passive=PASSIVE, round=4)
    limiting = found.document["options"][found.document["limiting"]]
    assert limiting["verdicts"] == ["limited", "exposed", "limited"]
    assert not any(limiting["by_scores"])
    assert "Keep rounding too" in str(found)
