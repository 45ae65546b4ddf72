"""Against the numbers that the paper's authors saved."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vflproofs import Model, attacks
from vflproofs.data.datasets import read_file
from vflproofs.data.scaling import min_max
from vflproofs.experiments.reproduce.protocols import Settings, prepare


def test_their_satellite_weights_give_their_curves(shared):
    saved = json.loads((shared / "reference" / "satellite_weights.json").read_text())
    curves = json.loads((shared / "reference" / "published.json").read_text())["datasets"][
        "Satellite"
    ]
    cells = read_file(shared / "data", "sat.tst").astype(float)
    X, model = min_max(cells[:, :36]).X, Model(saved["weight"], saved["bias"])
    scores = model.scores(X)
    predicted = np.array(saved["classes"])[scores.argmax(axis=1)]
    assert (predicted == cells[:, 36]).mean() == pytest.approx(0.8225)

    errors = np.zeros((2, len(curves["d"])))
    for i, d in enumerate(curves["d"]):
        for start in range(36):
            window = (start + np.arange(d)) % 36
            A, b = model.split(window).equations(scores, np.delete(X, window, axis=1))
            for j, attack in enumerate((attacks.ls, attacks.half_star)):
                errors[j, i] += ((attack(A, b) - X[:, window]) ** 2).mean() / 36
    theirs = [curves["closed_form"][name] for name in ("LS", "Half_star")]
    assert_allclose(errors, theirs, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["Bank", "Robot", "Satellite"])
def test_the_authors_protocol_gives_their_test_rows(shared, name):
    """Zero and Half need no model, so they check the preparation alone."""
    saved = json.loads((shared / "reference" / "published.json").read_text())["datasets"][name]
    study = prepare(name.lower(), shared / "data", Settings("authors", seed=7))
    X = study.X[study.records]
    assert (*X.shape, study.k, study.notes) == (
        *(saved[key] for key in ("test_rows", "features", "classes")),
        (),
    )
    theirs = [saved["closed_form"][key][-1] for key in ("Zero", "Half")]
    assert_allclose([(X**2).mean(), ((X - 0.5) ** 2).mean()], theirs, rtol=0, atol=1e-12)
    assert not set(study.train) & set(study.test)


@pytest.mark.parametrize("protocol", ["paper", "authors"])
def test_banks_feature_14_is_the_employment_variation_rate(shared, protocol):
    cells = read_file(shared / "data", "bank-additional-full.csv")
    rate = cells[1:, cells[0] == "emp.var.rate"].astype(float)
    study = prepare("bank", shared / "data", Settings(protocol))
    assert_allclose(study.X[:, [14]], min_max(rate).X, rtol=0, atol=1e-15)
