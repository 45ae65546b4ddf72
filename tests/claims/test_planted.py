"""Bugs that leave every theorem true. Given through --impl, each is refuted by a claim."""

import numpy as np
import pytest

from vflproofs import Model, attacks, check_claim, defenses, training, verify


def gia_outside_the_box(model, scores, active):
    return attacks.ls(*model.equations(scores, active))


def gia_from_zero(model, scores, active, start="zero"):
    return attacks.gia(model, scores, active)


def label_with_small_others(c, epsilon):
    return defenses.class_label(c, epsilon / (len(c) - 1))


def shared_noise(x, A, deviation, seed=None):
    """Each entry has the right law, but all have one draw."""
    noise = np.random.default_rng(seed).normal(0, deviation, (len(x), 1))
    return np.c_[np.zeros(len(x)), (x @ A.T + noise).cumsum(axis=1)]


PLANTED = [
    ("gia", "rem7.gia_feasible", gia_outside_the_box),
    ("gia", "def.gia", gia_from_zero),
    ("scheme1", "def.schemes", lambda z, A, alpha: defenses.scheme1(z, np.eye(len(A)), alpha)),
    ("laplace", "new.laplace_dp", lambda x, A, e, seed: defenses.laplace(x, A, e / 0.8, seed=seed)),
    ("gaussian", "new.gaussian_bound", shared_noise),
    ("random_guess", "rem8", lambda A, b, seed: np.random.default_rng(seed).beta(2, 2, len(A.T))),
    ("clamped_ls", "rem7.clamping_helps", lambda A, b: np.abs(attacks.ls(A, b)).clip(0, 1)),
    ("clamped_ls", "prelim.empirical_mse", lambda A, b: attacks.half(A, b)),
    ("class_label", "noise.class_label", label_with_small_others),
    ("loss", "prop4.unregularized", lambda m, x, y, act: len(x) * training.loss(m, x, y, act)),
    ("fit", "prop4.regularized", lambda X, y, l2, k: training.fit(X, y, l2=l2 / 2, k=k)),
    pytest.param(
        "train",
        "def.train",
        lambda X, y, l2: training.train(X, y, l2=0.0, epochs=100),
        marks=pytest.mark.torch,
    ),
]


@pytest.fixture(autouse=True)
def _witnesses_stay_large(monkeypatch):
    monkeypatch.setattr("vflproofs.checking.witnesses.shrink", lambda inputs, *how: inputs)


@pytest.mark.parametrize(("name", "id", "wrong"), PLANTED)
def test_a_wrong_function_is_refuted_by_a_relation(name, id, wrong):
    run = verify(id, impl={name: wrong}, examples=1)
    assert run["implementation"] == {name: "refuted"}
    assert "fault" not in run["results"][0]["witness"]


def test_a_sigmoid_with_its_classes_swapped(monkeypatch):
    sound = Model.scores_of
    monkeypatch.setattr(Model, "scores_of", lambda m, z: sound(m, -z if m.link == "sigmoid" else z))
    run = verify("def.links", "new.scores_preserved", examples=1)
    assert [result["verdict"] for result in run["results"]] == ["refuted"] * 2


def test_one_vs_rest_equations_without_the_logit(monkeypatch):
    sound = Model._read
    monkeypatch.setattr(
        Model, "_read", lambda m, c, eps: (np.log(c.clip(1e-30)), sound(m, c, eps)[1])
    )
    assert verify("def.equations", examples=1)["results"][0]["verdict"] == "refuted"


def test_a_lost_logit_is_no_alarm():
    inputs = {"A": [[2, 2, -3], [2, 2, -3]], "X": [[0.17, 0.24, 0.11], [0.47, 0.14, 0.19]]}
    assert check_claim("def.one_record", **inputs).verdict == "held"


@pytest.mark.parametrize(
    ("name", "id"),
    [
        ("laplace", "new.laplace_dp"),
        ("gaussian", "new.gaussian_bound"),
        ("rank_one_noise", "def.rank_one_noise"),
    ],
)
def test_noise_that_is_the_same_without_a_seed(name, id):
    def repeating(x, A, setting, seed=0):
        return getattr(defenses, name)(x, A, setting, seed=seed)

    witness = verify(id, impl={name: repeating}, examples=1)["results"][0]["witness"]
    assert "without a seed" in witness["what"]
