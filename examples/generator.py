"""Two attacks that need the scores and the weights. Both need torch.

vflproofs audit examples/generator.py:grna --kind fitted --dataset robot --size 7
vflproofs audit examples/generator.py:gia --kind fitted --require in_box
"""

from itertools import pairwise

import torch

from vflproofs import Model, attacks

HIDDEN = (600, 200, 100)
BATCH, RATE, VARIANCE = 64, 1e-4, 0.25


def grna(view, epochs=60):
    """The generative regression network of Luo, Wu, Xiao and Ooi (ICDE 2021).

    A generator takes the attacker's own features and noise to the passive features. It is trained
    until the model gives its output the very scores that are attacked, with a penalty on variance.
    """
    torch.manual_seed(0)
    W, W_act, bias, scores, active = (
        torch.tensor(each, dtype=torch.float32)
        for each in (view.W, view.W_act, view.bias, view.scores, view.active)
    )
    d, layers = W.shape[1], []
    for n, m in pairwise((active.shape[1] + d, *HIDDEN)):
        layers += [torch.nn.Linear(n, m), torch.nn.LayerNorm(m), torch.nn.ReLU()]
    generator = torch.nn.Sequential(*layers, torch.nn.Linear(HIDDEN[-1], d), torch.nn.Sigmoid())

    def generate(own, source=None):
        return generator(torch.hstack([own, torch.randn(len(own), d, generator=source)]))

    adam = torch.optim.Adam(generator.parameters(), lr=RATE, fused=True)
    for _ in range(epochs):
        for rows in torch.randperm(len(scores)).split(BATCH):
            x = generate(active[rows])
            z = x @ W.T + active[rows] @ W_act.T + bias
            if view.link == "sigmoid":
                z = torch.hstack([torch.zeros_like(z), z])
            miss = ((z.softmax(dim=1) - scores[rows]) ** 2).sum()
            adam.zero_grad()
            (miss + VARIANCE * x.var(dim=0, correction=int(len(x) > 1)).sum()).backward()
            adam.step()

    def predict(scores, active):
        own = torch.tensor(active, dtype=torch.float32)
        return generate(own, torch.Generator().manual_seed(0)).detach()

    return predict


make = grna


def gia(view):
    model = Model(view.W, view.bias, view.W_act, link=view.link)
    return lambda scores, active: attacks.gia(model, scores, active, start="half", steps=500)
