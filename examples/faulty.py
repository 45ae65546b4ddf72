"""Half* through the normal equations, with a ridge that is harmless until A is small.

vflproofs audit examples/faulty.py:estimate --like half_star
"""

import numpy as np


def estimate(A, b):
    center = np.full(A.shape[1], 0.5)
    ridge = 1e-6 * np.eye(len(A))
    return center + A.T @ np.linalg.solve(A @ A.T + ridge, b - A @ center)
