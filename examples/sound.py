"""Half*, in four lines.

vflproofs audit examples/sound.py:estimate --like half_star --tier extreme
"""

import numpy as np


def estimate(A, b):
    center = np.full(A.shape[1], 0.5)
    return center + np.linalg.pinv(A, 1e-12) @ (b - A @ center)
