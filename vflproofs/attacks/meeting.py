"""Meet in the middle: every way to take one number from each list, with a sum in a window."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from vflproofs.arrays import BoolArray, FloatArray, IntArray
from vflproofs.geometry.system import blocks

Halves = tuple[list[int], list[int]]  # the lists to sort once, and those to probe with


def within(
    lists: Sequence[FloatArray],
    halves: Halves,
    low: FloatArray,
    high: FloatArray,
    limit: int,
    batch: int,
) -> Iterator[tuple[IntArray, IntArray, list[IntArray]]]:
    """The windows that hold at most `limit` sums; each sum's window; and its pick from each list.

    They come in batches of about `batch` sums.
    """
    table, probes = (
        reduce(np.add.outer, [lists[i] for i in half], np.zeros(())).ravel() for half in halves
    )
    table_order, probe_order = table.argsort(), (-probes).argsort()
    table, probes = np.append(table[table_order], np.inf), probes[probe_order]
    may_hit = _sieve(table[:-1], (high - low).max())
    for block in blocks(len(low), len(probes)):
        windows = np.arange(len(low))[block]
        at, probe = np.nonzero(may_hit(low[block, None] - probes))
        first = table.searchsorted(low[block][at] - probes[probe])
        end = high[block][at] - probes[probe]
        hit = table[first] <= end
        at, probe, first = at[hit], probe[hit], first[hit]
        many = table.searchsorted(end[hit], "right") - first
        totals = np.bincount(at, many, len(windows))
        few = np.flatnonzero(totals <= limit)
        for part in np.split(few, np.flatnonzero(np.diff(totals[few].cumsum() // batch)) + 1):
            count = np.where(np.isin(at, part), many, 0)
            place = np.arange(count.sum()) + np.repeat(first - count.cumsum() + count, count)
            flats, picks = (table_order[place], probe_order[probe].repeat(count)), {}
            for half, flat in zip(halves, flats, strict=True):
                for i in reversed(half):
                    flat, picks[i] = np.divmod(flat, len(lists[i]))
            yield windows[part], windows[at].repeat(count), [picks[i] for i in range(len(lists))]


def _sieve(table: FloatArray, width: float) -> Callable[[FloatArray], BoolArray]:
    """A hash set, many times quicker than a binary search.

    It passes the start of each window of this width that holds an entry, and few others.
    """
    reach = 2 * width + 1e-13 * np.abs(table).max() + 1e-100  # with room for rounding
    marked = np.zeros(8 << len(table).bit_length(), dtype=bool)

    def slot(values: FloatArray) -> IntArray:
        cell = np.floor(values / (8 * reach)).clip(-(2**62), 2**62)
        return np.asarray(cell.astype(np.intp) & (len(marked) - 1))

    marked[slot(table)] = marked[slot(table - reach)] = True
    return lambda starts: marked[slot(starts)]
