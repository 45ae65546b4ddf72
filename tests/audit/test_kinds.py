import runpy
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from vflproofs import Model, attacks, check_estimator, defenses
from vflproofs.attacks import blackbox
from vflproofs.report.ranking_text import is_informed

EXAMPLES = Path(__file__).parents[2] / "examples"
NOISE = np.random.default_rng(0)
QUICK = {"ranking": False, "budget": 3600, "max_features": 3}


def verdicts(audit, *ids):
    return " ".join(audit[id]["verdict"] for id in ids)


@pytest.mark.parametrize(
    ("attack", "kept"),
    [(blackbox.case1, "case1"), (blackbox.case2, "case2"), (blackbox.case3_1, "case3")],
)
def test_each_black_box_attack_keeps_its_own_case(attack, kept, reproduces):
    own = [f"{kept}_bound", f"{kept}_converges", "scale_invariant", "deterministic"]
    audit = check_estimator(attack, kind="blackbox", require=own, tier="extreme", **QUICK)
    assert audit.ok
    other = "case1" if kept == "case3" else "case3"
    assert verdicts(audit, f"{other}_bound", f"{other}_converges") == "refuted refuted"
    assert len(audit[f"{other}_bound"]["witness"]["inputs"]["x"]) <= 3
    assert reproduces(audit[f"{other}_bound"], attack)


def test_black_box_faults(reproduces):
    def guarded(v):
        return (np.abs(v) - np.abs(v).min()) / (np.ptp(np.abs(v)) + 1e-9)

    result = check_estimator(guarded, kind="blackbox", **QUICK)["scale_invariant"]
    assert result["tiers"]["extreme"] == "refuted"
    assert reproduces(result, guarded, blackbox.case2)
    biased = check_estimator(lambda v: 0.9 * blackbox.case2(v), kind="blackbox", **QUICK)
    assert verdicts(biased, "case2_converges", "scale_invariant") == "refuted held"


class KeepsTheBias(defenses.Transform):
    def disclose(self, model):
        return Model(-model.W, model.bias, model.W_act)


def overspends(z, alpha):
    return z + NOISE.normal(0, alpha**0.5, z.shape)


@pytest.mark.parametrize(
    ("defense", "expected"),
    [
        (defenses.h_star, "held held skipped"),
        (lambda d: KeepsTheBias(-np.eye(d), np.ones(d)), "refuted refuted skipped"),
        (defenses.scheme1, "refuted held held"),
        (defenses.scheme2, "refuted refuted refuted"),
        (partial(defenses.rank_one_noise, alpha=2.0), "refuted refuted held"),
        (overspends, "refuted refuted refuted"),
        (partial(defenses.class_label, epsilon=0.01), "refuted held skipped"),
        (partial(defenses.rounding, decimals=1), "refuted refuted skipped"),
    ],
)
def test_what_each_defense_keeps(defense, expected, reproduces):
    audit = check_estimator(defense, kind="defense", **QUICK | {"max_features": 2})
    assert audit.ok
    assert verdicts(audit, "scores_kept", "label_kept", "budget_kept") == expected
    for id in ("scores_kept", "label_kept", "budget_kept"):
        assert audit[id]["verdict"] != "refuted" or reproduces(audit[id], defense)


def normal(*shape):
    return NOISE.normal(size=shape)


def by_the_batch(z, alpha):
    return (
        z + (1 + 10 * z.std(axis=0).mean()) * normal(*z.shape) * (0.9 * alpha / z.shape[1]) ** 0.5
    )


def rare_and_large(z, alpha):
    return z + (normal(len(z), 1) > 3.1) * normal(*z.shape) * (1e4 * alpha / z.shape[1]) ** 0.5


def shared(z, alpha):
    return z + normal(z.shape[1]) * (0.3 * alpha / z.shape[1]) ** 0.5


@pytest.mark.parametrize(
    ("defense", "keeps"), [(by_the_batch, 0), (rare_and_large, 0), (shared, 1)]
)
def test_the_budget_of_random_noise(defense, keeps):
    options = QUICK | {"max_features": 1, "only": ["budget_kept"]}
    audit = check_estimator(defense, kind="defense", **options)
    assert (audit["budget_kept"]["verdict"] == "held") == keeps


def test_a_tie_is_a_failure_and_a_defense_must_say_what_it_needs():
    witness = check_estimator(defenses.scheme2, kind="defense", **QUICK)["label_kept"]["witness"]
    assert witness["left"] == witness["right"]
    with pytest.raises(ValueError, match="needs decimals"):
        check_estimator(defenses.rounding, kind="defense")


def test_the_example_defense_keeps_label_and_budget_and_hurts_the_attacks(tmp_path):
    defend = runpy.run_path(str(EXAMPLES / "defense.py"))["defend"]
    kept = ["label_kept", "budget_kept"]
    audit = check_estimator(defend, kind="defense", require=kept, budget=3600, max_features=4)
    assert audit.ok
    rows = {row["name"]: row["difference"] for row in audit.document["ranking"][0]["rows"]}
    assert rows["half"]["mean"] == 0 < rows["half_star"]["mean"]
    assert "before and after" in audit.write(tmp_path).read_text(encoding="utf-8")


def test_a_fitted_attack_sees_only_its_view(reproduces, tmp_path, monkeypatch):
    views = []

    def make(view, attack=attacks.half_star):
        views.append(view)
        model = Model(view.W, view.bias, view.W_act, link=view.link)
        return lambda scores, active: attack(*model.equations(scores, active))

    audit = check_estimator(make, kind="fitted", like="half_star", tier="extreme", budget=3600)
    assert audit.ok
    assert len({view.W.tobytes() for view in views}) == 12 + len(audit.document["laws"])
    assert views[0].active.shape[1] == 12
    assert set(vars(views[0])) == {
        "W",
        "W_act",
        "bias",
        "link",
        "A",
        "scores",
        "active",
        "auxiliary",
    }
    assert np.ndim(audit["in_box"]["witness"]["inputs"]["x"]) == 1
    monkeypatch.chdir(audit.write(tmp_path).parent)
    assert reproduces(audit["in_box"], make, partial(make, attack=attacks.rcc2))


def test_memorizing_the_auxiliary_rows_gains_nothing():
    def make(view):
        model = Model(view.W, view.bias, view.W_act, link=view.link)
        known = view.auxiliary @ view.A.T
        nearest = lambda b: np.abs(b[:, None] - known).sum(axis=2).argmin(axis=1)  # noqa: E731
        return lambda scores, active: view.auxiliary[nearest(model.equations(scores, active)[1])]

    result = check_estimator(make, kind="fitted", **QUICK)["exact_when_determined"]
    assert result["counts"]["ordinary"]["failed"] == result["counts"]["ordinary"]["cases"] > 0


def test_a_fitted_attack_has_seen_the_scores_that_it_attacks():
    def make(view):
        seen = {row.tobytes(): view.auxiliary[0] for row in view.scores}
        return lambda scores, active: [seen[row.tobytes()] for row in scores]

    assert check_estimator(make, kind="fitted", tier="extreme", budget=3600).ok


@pytest.mark.torch
@pytest.mark.parametrize(("name", "options"), [("grna", {"epochs": 1}), ("gia", {})])
def test_the_example_grna_and_gia(name, options):
    make = partial(runpy.run_path(str(EXAMPLES / "generator.py"))[name], **options)
    kept = ["in_box", "deterministic"]
    audit = check_estimator(make, kind="fitted", require=kept, only=kept, budget=3600)
    assert audit.ok
    for table in audit.document["ranking"]:
        rows = {row["name"]: row for row in table["rows"]}
        assert "knows" not in rows["yours"]  # neither reads the auxiliary rows
        assert name == "grna" or rows["half"]["difference"]["mean"] > 0


@pytest.mark.torch
def test_grna_learns_what_the_active_features_tell(rng):
    active = rng.random((256, 3))
    model, x = Model(3 * rng.normal(size=(4, 2)), None, rng.normal(size=(4, 3))), active[:, :2]
    view = SimpleNamespace(**vars(model), scores=model.scores(x, active), active=active)
    predict = runpy.run_path(str(EXAMPLES / "generator.py"))["grna"](view)
    assert np.square(predict(view.scores, active).numpy() - x).mean() < x.var() / 4


@pytest.mark.parametrize(
    ("defense", "undone_by"),
    [
        (defenses.flip, "undo_flip"),
        (defenses.scheme3, "undo_scheme3"),
        (partial(defenses.quantize, step=3.0), None),
    ],
)
def test_the_attackers_who_know_the_defense(defense, undone_by, reproduces):
    audit = check_estimator(
        defense, kind="defense", budget=3600, max_features=2, only=["scores_kept"]
    )
    for table in audit.document["ranking"]:
        rises = {row["name"]: row["difference"]["mean"] for row in table["rows"]}
        assert rises["rcc2"] > 1e-4
        informed = [rise for name, rise in rises.items() if is_informed(name)]
        assert len(informed) == (8 if defense is defenses.flip else 9)
        assert rises[undone_by] < 1e-9 if undone_by else min(informed) > 1e-4
    assert ("It protects nothing" in str(audit)) == bool(undone_by)
    assert defense is defenses.flip or reproduces(audit["scores_kept"], defense)
