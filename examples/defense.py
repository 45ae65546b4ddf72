"""Noise that keeps the label and the budget: Scheme 2, with its tie broken and its noise scaled.

vflproofs audit examples/defense.py:defend --kind defense --require label_kept --require budget_kept
"""

import numpy as np

from vflproofs import defenses


def defend(z, A, alpha):
    leading = z == z.max(axis=1, keepdims=True)
    n = defenses.scheme2(z, A, alpha) + 0.01 * leading - z
    # The label leads at both ends of the step, and so all along it.
    return z + n * np.minimum(1, np.sqrt(alpha) / np.linalg.norm(n, axis=1, keepdims=True))
