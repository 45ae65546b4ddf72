"""Two attacks that need the scores and the weights. Both need torch.

vflproofs audit examples/generator.py:make --kind fitted --require in_box
vflproofs audit examples/generator.py:gia --kind fitted --require in_box
"""

import numpy as np
import torch

from vflproofs import Model, attacks


def make(view):
    """Trains a small network whose output explains the scores that the attacker has seen."""
    model = Model(view.W, view.bias, view.W_act, link=view.link)

    def right_side(scores, active):
        return torch.tensor(model.equations(scores, active)[1] @ np.linalg.pinv(view.A, 1e-10).T)

    torch.manual_seed(0)
    d, seen = model.d, right_side(view.scores, view.active)
    layers = torch.nn.Linear(d, 32), torch.nn.Tanh(), torch.nn.Linear(32, d), torch.nn.Sigmoid()
    network = torch.nn.Sequential(*layers).double()
    projector = torch.tensor(np.linalg.pinv(view.A, 1e-10) @ view.A)
    mean = torch.tensor(view.auxiliary.mean(axis=0))
    adam = torch.optim.Adam(network.parameters(), lr=0.03)
    for _ in range(300):
        x = network(seen)
        loss = ((x @ projector - seen) ** 2).mean() + 0.01 * ((x - mean) ** 2).mean()
        adam.zero_grad()
        loss.backward()
        adam.step()
    return lambda scores, active: network(right_side(scores, active)).detach()


def gia(view):
    model = Model(view.W, view.bias, view.W_act, link=view.link)
    return lambda scores, active: attacks.gia(model, scores, active, start="half", steps=500)
