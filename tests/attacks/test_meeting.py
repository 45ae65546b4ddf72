from itertools import product

import numpy as np
import pytest

from vflproofs.attacks.meeting import within


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("width", [0, 2**-30, 2**-8, 1])
def test_it_finds_what_listing_every_sum_does(rng, width, scale):
    unit = 2.0 ** np.round(np.log2(scale))  # so that each sum is exact, and can lie on an edge
    lists = [unit * rng.integers(-4096, 4096, size) / 1024 for size in (5, 3, 7, 4)]
    picks = np.array(list(product(*(range(len(each)) for each in lists))))
    sums = sum(each[pick] for each, pick in zip(lists, picks.T, strict=True))
    low = np.concatenate([sums, sums - unit * width, sums + unit * width / 2, [1e30, -1e30]])
    high = low + unit * width
    inside = (low[:, None] <= sums) & (sums <= high[:, None])
    few = inside.sum(axis=1) <= 30

    done, found = [], []
    for windows, at, chosen in within(lists, ([2, 0], [1, 3]), low, high, 30, 100):
        done += windows.tolist()
        found += zip(at, *chosen, strict=True)
    assert done == np.flatnonzero(few).tolist()
    assert sorted(found) == [(i, *picks[j]) for i, j in np.argwhere(inside & few[:, None])]
