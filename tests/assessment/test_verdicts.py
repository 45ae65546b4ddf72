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


def test_a_gain_near_the_bar_is_too_close_to_call(rng):
    """The sum of ten columns tells a tenth of each, and nothing of an eleventh."""
    table = {f"x{i}": each for i, each in enumerate(rng.normal(size=(11, 600)))}
    weights = {f"x{i}": 0.3 * (i < 10) for i in range(11)}
    run = assess(table, model=weights).document
    now, close = run["now"], assess_text.headline(run).partition("Too close to call")[2]
    assert sum(now["close"]) > 3
    assert np.add(now["close"], now["by_scores"], dtype=int).tolist() == [1] * 10 + [0]
    assert [f"“{name}”" in close for name in table] == now["close"]
    assert not any(run["options"][run["advice"]["private"]]["close"])


def test_the_doubt_is_the_spread_over_samples(rng):
    x, noise = rng.normal(size=(2, 500, 2000))
    before, after = x**2, (x - (x + 3 * noise) / 10) ** 2
    seen = Exposure(*[None] * 7, weights=np.ones(500))
    spread = verdicts._removed(seen, before, after).std()
    assert verdicts._doubt(seen, before, after).mean() == pytest.approx(spread, rel=0.05)


@pytest.mark.parametrize(("removed", "named"), [(0.25, True), (0.05, False)])
def test_a_file_without_close_calls_names_the_gains_above_the_bar(rng, removed, named):
    x, u = rng.normal(size=(2, 200))
    run = assess({"x": x, "u": u}, scores=np.cos(9 * u), passive="x").document
    run["now"] |= {"removed": [removed], "close": None}
    assert ("Too close to call" in assess_text.headline(run)) == named


@pytest.mark.parametrize(
    ("gain", "bound", "exposed"), [(0.11, 1, 1), (0.11, 0.1, 0), (0.3, 0.1, 1)]
)
def test_a_proof_yields_only_to_a_gain_that_is_surely_greater(gain, bound, exposed):
    seen = Exposure(*[None] * 7, weights=np.ones(1000))
    missed = (np.arange(1000) >= 1000 * gain).astype(float)[:, None]
    assert verdicts._exposes(seen, np.ones((1000, 1)), missed, bound).item() == exposed


def test_the_blind_guess_of_a_count_is_nearly_the_best(rng):
    own = rng.normal(size=(5, 20_000))
    rate = np.exp(0.3 * own[0] - 0.5)
    table = dict(zip("abcde", own, strict=True), n=rng.poisson(rate), x=rng.normal(size=20_000))
    found = assess(table, model=lambda t: t["x"] + t["a"], passive=["x", "n"])
    best = np.mean(table["n"] == np.floor(rate))
    assert found["n"]["no_scores_right_share"] == pytest.approx(best, abs=0.01)


def test_no_blind_guess_of_a_count_is_worse_than_its_commonest_value(rng):
    counts = {f"n{i}": rng.poisson(0.8, 4000) for i in range(8)}
    table = counts | {"x": rng.normal(size=4000), "own": rng.normal(size=4000)}
    weights = dict.fromkeys(counts, 0) | {"x": 1, "own": 1}
    found = assess(table, model=weights, passive=[*counts, "x"])
    for name, values in counts.items():
        assert found[name]["no_scores_right_share"] >= np.mean(values == 0) - 1e-9


@pytest.mark.parametrize("warning", [{}, {"digits": True}, {"foreseen": {"x": 0.4}}])
def test_a_cheaper_step_that_leaves_a_warning_does_not_hide_one_that_ends_it(warning):
    first = {"score_change": 0.01, "removed": [0.02]}
    run = {
        "now": {"exact_share": 0, "removed": [0.02]},
        "unsearched": ["x"],
        "options": [first, first | {"score_change": 1e-5} | warning],
        "advice": {"first": 0, "private": 1},
    }
    assert ("first" in dict(assess_text._steps(run))) == bool(warning)


def test_each_saved_defense_is_mentioned(rng):
    table = {f"x{i}": each for i, each in enumerate(rng.normal(size=(3, 300)))}
    found = assess(table, model=dict.fromkeys(table, 0.3))
    spare = " ".join(str(found).split()).partition("Saved, but not advised: ")[2]
    assert spare.startswith("defense-first.json")
    assert all(f"defense-{step}.json" in str(found) for step in found.defenses)


def test_a_close_call_on_the_misses_shows_that_gain(rng):
    x, u = rng.normal(size=(2, 200))
    run = assess({"x": x, "u": u}, scores=np.cos(9 * u), passive="x").document
    run["now"] |= {"removed": [0.0], "close": [True], "right": [0.54], "blind_right": [0.5]}
    assert "“x” (8%)" in assess_text.headline(run)


@pytest.mark.parametrize(("change", "shown"), [(0.0123, "0.012"), (99.7, "100"), (1234.0, "1,234")])
def test_a_large_cost_is_written_out(change, shown):
    cost = assess_text.cost({"raw": True}, {"score_change": change})
    assert f"by {shown} standard deviations" in cost
