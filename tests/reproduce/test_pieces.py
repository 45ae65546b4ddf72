from functools import partial

import numpy as np
import pytest

from vflproofs import Model, results
from vflproofs.experiments.reproduce.pieces import Pieces
from vflproofs.experiments.reproduce.protocols import Settings


def total(X, settings, model, d=1):
    return {"sum": float(X.sum())}


def other(*_):
    return {"sum": 0}


GIVEN = {"X": np.ones((2, 3)), "settings": Settings(), "model": Model(np.eye(2))}


def computed(folder, function=total, **changes):
    pieces = Pieces(folder)
    arguments = GIVEN | changes
    piece = partial(function, *(arguments.pop(name) for name in GIVEN), **arguments)
    assert pieces.run([piece, piece]) == [piece()] * 2
    return pieces.computed


@pytest.mark.parametrize(
    "change",
    [
        {"X": np.ones((3, 2))},
        {"X": np.nextafter(np.ones((2, 3)), 2)},
        {"settings": Settings(seed=1)},
        {"settings": Settings(quick=True)},
        {"settings": Settings("authors")},
        {"model": Model(np.eye(2), [0, 1])},
        {"d": 2},
        {"function": other},
    ],
)
def test_a_piece_is_reused_only_for_the_same_inputs(tmp_path, change):
    assert [computed(tmp_path), computed(tmp_path), computed(tmp_path, **change)] == [1, 0, 1]


def test_nor_after_an_upgrade(tmp_path, monkeypatch):
    computed(tmp_path)
    monkeypatch.setattr(results, "environment", lambda: {"numpy": "9"})
    monkeypatch.setattr(results, "fingerprint", results.fingerprint.__wrapped__)
    assert computed(tmp_path) == 1


def test_nor_after_the_package_changes_its_version(tmp_path, monkeypatch):
    package, saved = tmp_path / "vflproofs", tmp_path / "saved"
    package.mkdir()
    monkeypatch.setattr(results, "__file__", package / "results.py")
    monkeypatch.setattr(results, "fingerprint", results.fingerprint.__wrapped__)
    counts = []
    for version in "1", "1", "2":
        (package / "__init__.py").write_text(f"__version__ = '{version}'")
        counts.append(computed(saved))
    assert counts == [1, 0, 1]


@pytest.mark.parametrize(
    "damage", [lambda t: t[:9], lambda t: t.replace("6.0", "7.0"), lambda _: "1"]
)
def test_a_damaged_piece_is_computed_again(tmp_path, damage):
    computed(tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text(damage(path.read_text()))
    assert computed(tmp_path) == 1
