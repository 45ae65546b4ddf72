"""What can be audited. Each kind's module holds its cases, its calls and its ranking."""

from vflproofs.audit.kinds.blackbox import BlackBox
from vflproofs.audit.kinds.defense import Defense
from vflproofs.audit.kinds.estimator import Batch, Estimator
from vflproofs.audit.kinds.fitted import Fitted
from vflproofs.audit.trial import Trial

KINDS: dict[str, type[Trial]] = {
    "estimator": Estimator,
    "batch": Batch,
    "fitted": Fitted,
    "blackbox": BlackBox,
    "defense": Defense,
}
