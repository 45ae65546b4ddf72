"""Other solvers in their best form: orthonormal rows, and all setting up done before the clock.

Each takes Q, with orthonormal rows, and returns a function from one record's c = Q x to an answer.
"""

from contextlib import suppress

import cvxpy as cp
import daqp
import highspy
import numpy as np
import scs
from cvxpy.reductions.solvers.conic_solvers.scs_conif import dims_to_solver_dict
from scipy.linalg import null_space


def daqp_rcc2(Q):
    """One workspace, of which only the bounds change."""
    m, d = Q.shape
    upper, lower = np.ones(d + m), np.zeros(d + m)
    upper[d:] = lower[d:] = Q.sum(axis=1) / 2
    sense = np.array([0] * d + [5] * m, dtype=np.intc)  # 5 marks an equality
    model = daqp.Model()
    model.setup(np.eye(d), np.full(d, -0.5), np.ascontiguousarray(Q), upper, lower, sense)

    def solve(c):
        upper[d:] = lower[d:] = c
        model.update(bupper=upper, blower=lower)
        return model.solve()[0]

    return solve


def cvxpy_rcc2(Q, solver=None):
    x, right = cp.Variable(Q.shape[1]), cp.Parameter(len(Q))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 0.5)), [Q @ x == right, x >= 0, x <= 1])

    def solve(c):
        right.value, x.value = c, None
        with suppress(cp.SolverError):
            problem.solve(solver=solver)
        return np.full(x.size, np.nan) if x.value is None else x.value

    solve(Q.sum(axis=1) / 2)  # compiles it
    return solve


def scs_rcc1(Q):
    """The compact form of the relaxation. cvxpy only writes it down; SCS factors it once."""
    (m, d), N = Q.shape, null_space(Q)
    x, M, right = cp.Variable(d), cp.Variable((d - m, d - m), PSD=True), cp.Parameter(m)
    fits = cp.sum(cp.multiply(N @ M, N), axis=1) + cp.square(x) <= x
    problem = cp.Problem(cp.Maximize(cp.trace(M)), [Q @ x == right, fits])

    def cone_program(c):
        right.value = c
        return problem.get_problem_data(cp.SCS)[0]

    data = cone_program(np.zeros(m))
    slope = np.array([cone_program(unit)["b"] - data["b"] for unit in np.eye(m)])
    first = data[cp.settings.PARAM_PROB].var_id_to_col[x.id]
    arrays = {name: data[name] for name in "Abc"}
    solver = scs.SCS(arrays, dims_to_solver_dict(data["dims"]), verbose=False)

    def solve(c):
        solver.update(b=data["b"] + c @ slope)
        return solver.solve()["x"][first : first + d]

    return solve


def highs_intervals(Q):
    """One model, of which only a cost or the right side changes, so each start is warm."""
    (m, d), model = Q.shape, highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "simplex_strategy": 4}.items():
        model.setOptionValue(option, value)  # 4 is the primal method, which suits a new cost
    model.addVars(d, np.zeros(d), np.ones(d))
    for row in Q:
        model.addRow(0, 0, d, np.arange(d), row)

    def end(i, sign):
        model.changeColCost(i, sign)
        model.run()
        solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        value = sign * model.getObjectiveValue() if solved else np.nan
        model.changeColCost(i, 0)
        return value

    def solve(c):
        model.changeRowsBounds(m, np.arange(m), c, c)
        return np.array([[end(i, sign) for i in range(d)] for sign in (1, -1)])

    return solve
