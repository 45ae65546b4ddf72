"""Sound functions, as people write them from the paper: for one record, with numpy's defaults."""

import numpy as np

from vflproofs import Model


def ls(A, b):
    return np.linalg.pinv(A) @ b


def half_star(A, b):
    A, b = A.astype(np.float32), b.astype(np.float32)
    return 0.5 + np.linalg.pinv(A) @ (b - A.sum(axis=1) / 2)


def random_guess(A, b, seed):
    return np.random.default_rng(seed).random(A.shape[1]).tolist()


def rcc2(A, b):
    import cvxpy as cp

    x = cp.Variable(A.shape[1])
    cp.Problem(cp.Minimize(cp.sum_squares(x - 0.5)), [A @ x == b, x >= 0, x <= 1]).solve()
    return x.value


def case2(v):
    least, greatest = v[np.argmin(abs(v))], v[np.argmax(abs(v))]
    return (v - least) / (greatest - least)


def noise_direction(A):
    """Of whichever sign the SVD gives."""
    return np.linalg.svd(np.linalg.pinv(A) @ np.diff(np.eye(len(A) + 1), axis=0))[2][0]


def scheme1(z, A, alpha):
    n = noise_direction(A)
    n[np.argmax(z)] = n.max()
    return z + np.sqrt(alpha) * n / np.linalg.norm(n)


def scheme2(z, A, alpha):
    """For a batch only."""
    noisy = z + np.sqrt(alpha) * noise_direction(A)
    noisy[np.arange(len(z)), z.argmax(axis=1)] = noisy.max(axis=1)
    return noisy


def scheme3(z, alpha):
    return (1 - alpha) * z


def h_star(A, K0):
    U, _, Vt = np.linalg.svd(np.linalg.pinv(A) @ A @ K0)
    return -Vt.T @ U.T


class Flip:
    def apply(self, x):
        return 1 - x

    def disclose(self, model):
        return Model(-model.W, model.bias + model.W.sum(axis=1), model.W_act, link=model.link)


def flip(d):
    return Flip()
