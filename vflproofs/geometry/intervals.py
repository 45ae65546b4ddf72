"""How far each feature can move within F: a batch of linear programs, by the dual simplex method.

Each maximizes goal·δ over Q δ = 0 with x + δ in the box, where the goal is ± a unit vector. Any y
bounds that by the greatest (goal - Qᵀy)·δ over the box, and a feasible δ shows that it is tight.
"""

from typing import Any, NamedTuple

import numpy as np

from vflproofs.arrays import EPS, BoolArray, FloatArray, IntArray
from vflproofs.geometry.newton import quickly
from vflproofs.geometry.system import System, blocks

STEPS = 100
PIVOTS = 20  # for each feature, in one program of HiGHS
MOST_ROWS = 24  # with more, HiGHS is quicker than our simplex
FEW = 500  # programs times rows, below which the simplex is quicker than a search for touched ends
PUSH, MISSES = 3.0, 5  # how far from ½ that search starts; its rounds in a row that may find none
HIGHS: dict[str, Any] = {"output_flag": False, "small_matrix_value": 1e-12}
HIGHS |= {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
HIGHS |= {"simplex_scale_strategy": 0}  # or its tolerances would hold for other rows than ours
WARM: dict[str, Any] = {"presolve": "off", "simplex_strategy": 4}  # primal, for a new goal
# A point must come within GAP + PADS · pad of each bound, where the pad allows for rounding.
GAP, PADS = 1e-9, 20
BAND = 1e-6  # to which each row's error is scaled, well above HiGHS's tolerance
LARGE, LOOSE = 1e3, 1e-6  # a ‖y‖₁ and a pad, beyond both of which a smaller y is sought


class Reach(NamedTuple):
    """Each is (n, 2, d), down and then up, with a last axis for y."""

    bound: FloatArray  # no feasible point moves further, even if b was rounded
    attained: FloatArray  # one moves this far; NaN if it fails its certificate
    y: FloatArray


def reach(system: System, x: FloatArray, wanted: BoolArray | bool = True) -> Reach:
    """From the feasible points x. A move that is not wanted gets the box's bound."""
    Q, room = system.Q, np.stack([x, 1 - x], axis=1)
    found = Reach(room.copy(), room.copy(), np.zeros((*room.shape, len(Q))))
    todo = wanted & (room > 0) & Q.any(axis=0)
    if todo.sum() * len(Q) > FEW:
        todo &= ~_touched(system, x, todo)
    everywhere = np.argwhere(todo)
    for rows in blocks(len(everywhere), 4 * system.d + min(len(Q), MOST_ROWS) ** 2):
        at = record, side, i = tuple(everywhere[rows].T)
        if record.size:
            for array, part in zip(
                found, _solve(system.take(record), x[record], i, 2.0 * side - 1), strict=True
            ):
                array[at] = part
    return found


def within_errors(system: System, x: FloatArray, goal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For one record: each goal's bound over |A δ| ≤ blur, and its multipliers of A's own rows.

    A pad extends the exact program along a straight line, which large errors in b leave far behind.
    """
    A, points = system.A, np.broadcast_to(x, goal.shape)
    blur = system.blur.ravel() - (1 - 1e-9) * system.lost  # no singular value is cut off here
    weights = BAND / np.maximum(blur, 1e-9 * np.linalg.norm(A, axis=1) + 1e-100)
    w = _by_highs(A * weights[:, None], points, goal, BAND)[1] * weights
    pad = np.abs(w) @ (blur + 4 * len(A) * EPS * np.abs(A).sum(axis=1))
    return _greatest(goal - w @ A, points) + pad, w


def _touched(system: System, x: FloatArray, wanted: BoolArray) -> BoolArray:
    """The ends of [0, 1] that F is seen to reach. On real records these are nearly all.

    A point that lies far beyond some ends projects on F at most of them. Each round tries others.
    """
    (m, d), c, rng = system.Q.shape, x @ system.Q.T, np.random.default_rng(0)
    touched, live = np.stack([x == 0, x == 1], axis=1), np.arange(len(x))
    most, misses = np.full(len(x), (d - m + 1) // 2), np.zeros(len(x), dtype=np.intp)
    while (live := live[(misses[live] < MISSES) & (wanted & ~touched)[live].any(axis=(1, 2))]).size:
        down, up = np.moveaxis(wanted[live] & ~touched[live], 1, 0)
        up &= ~down | (rng.random(d) < 0.5)
        order, tried = rng.permutation(d), down | up
        tried[:, order] &= tried[:, order].cumsum(axis=1) <= most[live, None]
        push = PUSH * 2.0 ** misses[live, None]
        z, _, left = quickly(system.Q, c[live], 0.5 + tried * np.where(up, push, -push), system.aim)
        z[left] = np.nan
        new = np.stack([z == 0, z == 1], axis=1) & ~touched[live]
        touched[live] |= new
        gain, count = (new & wanted[live]).sum(axis=(1, 2)), tried.sum(axis=1)
        most[live] = np.where(2 * gain < count, (count + 1) // 2, most[live])
        misses[live] = np.where(gain > 0, 0, misses[live] + 1)
    return touched


def _solve(system: System, x: FloatArray, i: IntArray, sign: FloatArray) -> Reach:
    goal = (i[:, None] == np.arange(system.d)) * sign[:, None]
    if system.rank <= MOST_ROWS:
        found = _certify(system, x, goal, *_simplex(system, x, i, goal), system.aim)
        doubtful = np.isnan(found.attained)
    else:
        found = _certify(system, x, goal, *_by_highs(system.Q, x, goal, 0.0), 1e-10)
        # At the edge of F many y are optimal, and HiGHS may take one whose pad fills the interval.
        loose = (np.abs(found.y).sum(axis=1) > LARGE) & (system.cost(found.y) > LOOSE)
        doubtful = np.isnan(found.attained) | loose
    if (rows := np.flatnonzero(doubtful)).size:
        first = Reach._make(array[rows] for array in found)
        better = _improved(system.take(rows), x[rows], goal[rows], first)
        for array, part in zip(found, better, strict=True):
            array[rows] = part
    return found


def _improved(system: System, x: FloatArray, goal: FloatArray, first: Reach) -> Reach:
    """Solves again with the equations as loose as rounding leaves them, which keeps y small.

    Both y give a bound, so the lesser stands. If either is shown to be tight, so is the lesser.
    """
    band = max(system.tol, 1e-10)
    second = _certify(system, x, goal, *_by_highs(system.Q, x, goal, band), band)
    unmoved = _certify(system, x, goal, 0 * x, first.y, band)  # x itself may be at the end
    attained = np.fmax.reduce([first.attained, second.attained, unmoved.attained])
    y = np.where((second.bound < first.bound)[:, None], second.y, first.y)
    return Reach(np.fmin(first.bound, second.bound), attained, y)


def _by_highs(
    Q: FloatArray, x: FloatArray, goal: FloatArray, band: float
) -> tuple[FloatArray, FloatArray]:
    """δ and y. Without a band, each program starts from the last one's answer."""
    import highspy

    (m, d), model = Q.shape, highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in (HIGHS if band else HIGHS | WARM).items():
        model.setOptionValue(option, value)
    model.setOptionValue("simplex_iteration_limit", PIVOTS * d)  # it can cycle for ever
    every = np.arange(d, dtype=np.int32)
    model.addVars(d, np.zeros(d), np.ones(d))
    for row in Q:
        model.addRow(-band, band, d, every, row)
    moves, y = np.zeros_like(x), np.zeros((len(x), m))
    for k in range(len(x)):
        model.changeColsBounds(d, every, -x[k], 1 - x[k])
        model.changeColsCost(d, every, -goal[k])
        if band:
            model.clearSolver()  # rounding builds up over warm starts
        model.run()
        if (answer := model.getSolution()).value_valid and answer.dual_valid:
            moves[k], y[k] = answer.col_value, np.negative(answer.row_dual)
    return moves, y


def _certify(
    system: System, x: FloatArray, goal: FloatArray, move: FloatArray, y: FloatArray, tol: float
) -> Reach:
    room, pad = np.vecdot(goal, (goal > 0) - x), system.cost(y)
    bound = np.minimum(_greatest(goal - y @ system.Q, x) + pad, room)
    move = move * (room / np.maximum(room, np.vecdot(goal, move)))[:, None]  # back into the box
    move = move.clip(-x, 1 - x)
    attained = np.vecdot(goal, move)
    good = np.abs(move @ system.Q.T).max(axis=1) <= 10 * tol
    good &= bound - attained <= GAP + PADS * pad
    return Reach(bound, np.where(good, attained, np.nan), y)


def _greatest(cost: FloatArray, x: FloatArray) -> FloatArray:
    """Of cost·δ, with x + δ in the box."""
    return np.asarray((np.maximum(cost, 0) - cost * x).sum(axis=1))


@np.errstate(all="ignore")  # whatever comes of a tiny pivot is left to the certificate
def _simplex(
    system: System, x: FloatArray, i: IntArray, goal: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """δ and y. Feature i has no bounds here, and stays first in the basis."""
    Q, (features, which) = system.Q, np.unique(i, return_inverse=True)
    basis = _bases(Q, features)
    basis, inverse = basis[which], np.linalg.pinv(Q.T[basis].mT, rtol=0)[which]
    moves, best, least = np.zeros_like(x), np.zeros((len(x), len(Q))), np.full(len(x), np.inf)
    live, sign = np.arange(len(x)), goal.sum(axis=1, keepdims=True)
    up = sign * inverse[:, 0] @ Q < 0  # the end at which each feature outside the basis rests
    for _ in range(STEPS):
        rows, y = np.arange(len(live)), sign[live] * inverse[:, 0]
        cost, basic = goal[live] - y @ Q, (rows[:, None], basis)
        bound = _greatest(cost, x) + system.take(live).cost(y)
        better = bound < least[live]
        best[live[better]], least[live[better]] = y[better], bound[better]

        move = up - x
        move[basic] = 0
        for _ in range(2):  # the second pass refines
            move[basic] -= np.vecdot(inverse, (move @ Q.T)[:, None])
        value = (x + move)[basic]
        excess = value - value.clip(0, 1)
        excess[:, 0] = 0
        moves[live] = move
        out = (np.abs(excess) / np.linalg.norm(inverse, axis=2)).argmax(axis=1)
        more = np.abs(excess).sum(axis=1) > system.aim
        live, x, up, basis, inverse, cost, out, excess = (
            array[more] for array in (live, x, up, basis, inverse, cost, out, excess[rows, out])
        )
        if not live.size:
            break

        # Features that would lessen the excess change ends, cheapest first, until one must stop
        # part of the way. That one enters the basis.
        rows = np.arange(len(live))
        row = inverse[rows, out]
        pull = row @ Q * np.sign(excess)[:, None] * np.where(up, -1, 1)
        pull[rows[:, None], basis] = 0
        pull[pull <= 1e-14 * np.abs(row).max(axis=1, keepdims=True)] = 0
        order = np.where(pull > 0, np.abs(cost) / pull, np.inf).argsort(axis=1)
        short = np.take_along_axis(pull, order, axis=1).cumsum(axis=1) < np.abs(excess)[:, None]
        place = np.minimum(short.sum(axis=1), (pull > 0).sum(axis=1) - 1)
        up[rows[:, None], order] ^= np.arange(system.d) < place[:, None]
        up[rows, basis[rows, out]] = excess > 0
        basis[rows, out] = order[rows, place]
        column = np.vecdot(inverse, Q.T[basis[rows, out], None])
        row = row / column[rows, out, None]
        inverse -= column[..., None] * row[:, None]
        inverse[rows, out] = row
        live, x, up, basis, inverse = (a[place >= 0] for a in (live, x, up, basis, inverse))
    return moves, best


def _bases(Q: FloatArray, features: IntArray) -> IntArray:
    """For each feature: its column, then the one furthest from the span of those before, and on."""
    rest, basis = np.tile(Q.T, (len(features), 1, 1)), [features]
    for _ in range(len(Q) - 1):
        last = rest[np.arange(len(features)), basis[-1], None]
        rest = rest - rest @ last.mT * last / (last @ last.mT)
        basis.append(np.vecdot(rest, rest).argmax(axis=1))
    return np.column_stack(basis)
