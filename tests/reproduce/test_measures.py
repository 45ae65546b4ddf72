"""Each measure against a plain loop that shares no code with it."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import UnsolvedError, attacks, training
from vflproofs.experiments.reproduce import figures, protocols
from vflproofs.experiments.reproduce.protocols import Settings
from vflproofs.experiments.whitebox import ATTACKS

AUTHORS, D = Settings("authors"), 5
WINDOWS = [[(start + i) % 13 for i in range(D)] for start in range(13)]


@pytest.fixture(scope="module")
def study():
    return protocols.prepare("wine", Path(), AUTHORS)


@pytest.fixture(scope="module")
def model(study):
    return protocols.by_convex_fit(study, AUTHORS)


def projector(W):
    return np.linalg.pinv(np.diff(W, axis=0)) @ np.diff(W, axis=0)


def test_the_papers_protocol_has_the_papers_sizes():
    study = protocols.prepare("synthetic", Path(), Settings())
    assert (study.X.shape, study.k, len(study.train)) == ((50_000, 10), 2, 40_000)
    assert len(set(study.records) & set(study.test) - set(study.train)) == 1000
    assert (study.X.min(axis=0) == 0).all()
    assert (study.X.max(axis=0) == 1).all()
    assert protocols.sizes(study, Settings()) == list(range(1, 10))


def test_the_attacks_are_averaged_over_every_cyclic_window(study, model):
    X, errors = study.X[study.records], []
    for window in WINDOWS:
        x, A = X[:, window], np.diff(model.W[:, window], axis=0)
        P, others = projector(model.W[:, window]), (attacks.cls, attacks.rcc1, attacks.rcc2)
        estimates = [0, 0.5, x @ P, (x @ P).clip(0, 1), 0.5 + (x - 0.5) @ P]
        errors.append([((x - e) ** 2).mean() for e in estimates + [f(A, x @ A.T) for f in others]])
    found = figures.white_box(study, AUTHORS, model, D)
    names = "zero", "half", "ls", "clamped_ls", "half_star", "cls", "rcc1", "rcc2"
    assert_allclose([found[name] for name in names], np.mean(errors, axis=0), 0, 1e-7)
    assert found["random_guess"] == pytest.approx(found["half"] + 1 / 12, abs=0.02)


@pytest.mark.parametrize("name", ["rcc1", "rcc2"])
def test_a_record_that_is_unsolved_is_counted_and_left_out(study, model, monkeypatch, name):
    def stumbling(A, b, **_):
        if len(b) == len(study.records):
            raise UnsolvedError("", [0, 1])
        return attacks.half(A, b)

    monkeypatch.setitem(ATTACKS, name, ATTACKS[name]._replace(attack=stumbling))
    found = figures.white_box(study, AUTHORS, model, D)
    assert found[name] == pytest.approx(((study.X[study.records[2:]] - 0.5) ** 2).mean())
    assert found[f"unsolved_{name}"] == pytest.approx(2 / len(study.records))
    assert all(np.isfinite(value).all() for value in found.values())  # or it cannot be saved


def test_the_flip_is_attacked_on_a_retrained_model_and_scored_against_x(study, model):
    errors = []
    for window in WINDOWS:
        flipped = study.X.copy()
        flipped[:, window] = 1 - flipped[:, window]
        new = training.fit(flipped[study.train], study.labels[study.train])
        x, c = study.X[study.records][:, window], model.scores(study.X)
        kl = (c * np.log2(c / new.scores(flipped))).sum(axis=1).mean()
        both = x @ projector(model.W[:, window]), (1 - x) @ projector(new.W[:, window])
        errors.append([*(((x - each) ** 2).mean() for each in both), kl])
    found = figures.flip(study, AUTHORS, model, D)
    assert_allclose([found[key] for key in ("ls", "ls_after", "kl")], np.mean(errors, axis=0), 1e-5)


@pytest.mark.parametrize("name", ["ls", "half_star"])
def test_theorem_2_on_the_test_rows(study, model, name):
    found = figures.bounds(study, AUTHORS, model, D)
    assert found[name] == pytest.approx(found[f"{name}_formula"], abs=1e-12)
    assert 0 < found[f"{name}_lower"] < found[name] < found[f"{name}_upper"]
    assert 0 < found["covariance_bound"] < found[name]
    x = study.X[study.test] - 0.5 * (name == "half_star")
    tops = [(np.linalg.svd(x[:, w], compute_uv=False)[:3] ** 2).sum() for w in WINDOWS]
    assert found[f"{name}_upper"] == pytest.approx(np.mean(tops) / D / len(x))
    assert figures.bounds(study, Settings(), model, D)[f"{name}_formula"] != pytest.approx(
        found[name]
    )


@pytest.mark.filterwarnings("ignore:GIA did not reach")
@pytest.mark.parametrize(("steps", "converged"), [(3, 0), (100, 1)])
def test_gia_by_hand(study, model, monkeypatch, steps, converged):
    monkeypatch.setattr("vflproofs.experiments.window.STEPS", steps)
    X, errors = study.X[study.records], []
    for window in WINDOWS:
        known = np.delete(X, window, axis=1)
        x = attacks.gia(model.split(window), model.scores(X), known, start="half", steps=steps)
        errors.append(((x - X[:, window]) ** 2).mean())
    found = figures.gia(study, AUTHORS, model, D, "half")
    assert found["gia"] == pytest.approx(np.mean(errors), rel=1e-2 if converged else 1e-9)
    assert found["converged_gia"] == converged


def test_noise_by_hand_and_only_scheme_2_changes_labels(study, model):
    found, X = figures.noise(study, model, D), study.X[study.records]
    z, errors = model.logits(X), []
    for window in WINDOWS:  # scheme 3 at α = ½ halves the logits
        A, x = np.diff(model.W[:, window], axis=0), X[:, window]
        estimate = 0.5 + ((x - 0.5) @ A.T - np.diff(z) / 2) @ np.linalg.pinv(A).T
        errors.append(((x - estimate) ** 2).mean())
    c, halved = model.scores(X), np.exp(z / 2) / np.exp(z / 2).sum(axis=1, keepdims=True)
    kl = (c * np.log2(c / halved)).sum(axis=1).mean()
    assert_allclose(found["scheme3"][4], [kl, np.mean(errors), 0, 0], 1e-9)
    assert [name for name, points in found.items() if np.any(np.array(points)[:, 2:])] == [
        "scheme2"
    ]
    assert 0 < found["scheme2"][-1][2] <= found["scheme2"][-1][3]


def test_the_black_box_error_stays_under_its_bound_and_falls(study):
    found = figures.black_box(study, AUTHORS)
    assert len(found["error"]) == 100
    assert np.less_equal(found["error"], found["bound"]).all()
    assert found["error"][0] == pytest.approx((study.X[:, -1] ** 2).mean(), rel=0.3)
    assert found["error"][-1] < found["error"][0] / 10


@pytest.mark.parametrize("name", ["flip", "scheme1", "scheme3", "quantize"])
def test_an_informed_attacker_undoes_the_papers_defenses_but_not_ours(name):
    settings = protocols.Settings(quick=True)
    wine = protocols.prepare("wine", None, settings)
    found = figures.adaptive(wine, settings, protocols.by_convex_fit(wine, settings), 4, name)
    *_, plain, informed, undefended, half = found["points"][-1]
    assert plain > 1.2 * undefended
    assert (
        half > informed > 1.2 * undefended
        if name == "quantize"
        else abs(informed - undefended) < 1e-9
    )
