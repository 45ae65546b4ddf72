"""What the claims about GIA share."""

import numpy as np

from vflproofs import AtMost, Equal, Implementation, Model, Relations
from vflproofs.arrays import FloatArray
from vflproofs.properties.helpers import by_hand

FIRST_ORDER = 5e-3  # how near to the scores a plain optimizer, such as Adam, must come


def reaches(
    model: Model, c: FloatArray, active: FloatArray, found: FloatArray, impl: Implementation
) -> Relations:
    """That GIA's answer is in the box, and gives the scores c."""
    yield AtMost("GIA's distance from ½ ≤ ½", np.abs(found - 0.5), 0.5, exact=True)
    z = by_hand.logits(model.W, model.bias, model.W_act, found, active, model.link)
    hat = by_hand.scores(z, model.link)
    what = "GIA's scores = the record's"
    if impl.theirs == "gia":
        yield Equal(what, hat, c, accuracy=FIRST_ORDER)
    else:  # ours also matches the smallest scores
        yield Equal(what, hat, c, unit=c, accuracy=2e-6 * c)
