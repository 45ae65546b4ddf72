"""Every rule can say yes, and can say no."""

import pytest

from vflproofs.catalogue import catalogue
from vflproofs.data import datasets, splits
from vflproofs.experiments import rules
from vflproofs.experiments.reproduce.findings import judge
from vflproofs.experiments.reproduce.protocols import PAPER_DATASETS
from vflproofs.experiments.window import SCHEMES, SIX
from vflproofs.report.reproduce_text import outcome

ONES, TWOS = [0, 1, 1, 1], [0, 2, 2, 2]  # at d = 1, below k, every error is 0
GOOD = {
    "attacks": dict.fromkeys(("half", "half_star", "rcc1", "rcc2"), ONES)
    | dict.fromkeys(("ls", "gia", "cls"), TWOS),
    "bounds": dict.fromkeys(
        ("ls_formula", "ls_upper", "covariance_bound", "half_star_formula"), ONES
    ),
    "blackbox": {"error": [1, 0.5, 0.2, 0.09]},
    "pps": dict.fromkeys(SIX, ONES) | {f"{name}_after": [2] * 4 for name in SIX},
    "pps-kl": {"kl": [0.009] * 4},
    "noise": {name: [1, 2, 3, 4] for name in SCHEMES},
    "gia-start": {"gia_zero": TWOS, "gia_half": ONES, "gia_random": TWOS},
}


def outcomes(tables=PAPER_DATASETS, labels=(0, 0), **changes):
    curves = [
        {"figure": figure, "dataset": table, "series": name, "x": [1, 2, 3, 4], "y": y}
        | {"labels_changed": [0, 0, 0, labels[0]], "labels_tied": [0, 0, 0, labels[1]]}
        for table in tables
        for figure, series in GOOD.items()
        for name, y in (series | {k: v for k, v in changes.items() if k in series}).items()
    ]
    return {r["id"]: outcome(r)[0] for r in judge(list(GOOD), curves, dict.fromkeys(tables, 2))}


@pytest.mark.parametrize(
    ("change", "id", "words"),
    [
        ({"gia": [0, 2, 2, 1]}, "half_star_vs_ls", "came out in part"),  # a tie is no win
        ({"gia": [0, 1, 1, 2]}, "half_star_vs_ls", "did not come out"),
        ({"half": [0, 1, 2, 2]}, "half_star_vs_ls", "came out in part"),
        ({"rcc1": [0, 1, 0.79, 1]}, "rcc_close", "did not come out"),
        ({"ls_upper": TWOS}, "bounds_tight", "came out in part"),
        ({"covariance_bound": [0, 0.79, 1, 1]}, "bounds_tight", "came out in part"),
        ({"error": [1, 0.5, 0.2, 0.11]}, "blackbox_bank", "did not come out"),
        ({"cls_after": [2, 2, 1, 2]}, "flip_hurts_all", "did not come out"),
        ({"kl": [0, 0.011, 0, 0]}, "flip_kl", "did not come out"),
        ({"scheme3": [1, 3, 2, 4]}, "noise_tradeoff", "came out in part"),
        ({"labels": (1e-3, 0)}, "noise_tradeoff", "came out in part"),
        ({"labels": (0, 1e-3)}, "noise_tradeoff", "came out in part"),
        ({"gia_random": [0, 2, 0.5, 2]}, "gia_start", "came out in part"),
        ({"gia_random": [0, 0.5, 0.5, 2]}, "gia_start", "did not come out"),
    ],
)
def test_one_change_spoils_one_observation(change, id, words):
    found = outcomes(**change)
    assert {key: said for key, said in found.items() if said != "came out"} == {f"exp.{id}": words}
    assert len(found) == 8


def test_a_table_that_was_left_out_is_not_taken_for_confirmed():
    found = outcomes(["bank", "robot"])
    assert found.pop("exp.blackbox_bank") == "came out"
    assert set(found.values()) == {"came out where run"}


def test_other_tables_neither_confirm_nor_refute_the_paper():
    assert set(outcomes(["wine"]).values()) == {"not claimed for this data"}


@pytest.mark.parametrize(
    ("id", "column", "threshold"),
    [
        ("exp.rcc_close", "close", "NEAR"),
        ("exp.bounds_tight", "upper is tight", "NEAR"),
        ("exp.flip_kl", "near 0", "NEGLIGIBLE"),
    ],
)
def test_verify_and_reproduce_follow_one_threshold(monkeypatch, id, column, threshold):
    wine = next(table for table in datasets.bundled() if table.name == "wine")
    split = splits.splits(wine, splits.train(wine)[0], seed=0, records=30)[-1]
    for value, met, words in ((1, True, "came out"), (-1, False, "did not come out")):
        monkeypatch.setattr(rules, threshold, value)
        assert catalogue()[id].body(split, 0)[column] == met
        assert outcomes()[id] == words
