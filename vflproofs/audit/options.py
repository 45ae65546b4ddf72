"""What an audit is asked for."""

from collections.abc import Collection
from dataclasses import dataclass

from vflproofs.audit.kinds import KINDS
from vflproofs.checking.relations import BLUNT
from vflproofs.errors import InputError, check_choice, check_limit
from vflproofs.strategies.sweeps import MAX_FEATURES
from vflproofs.strategies.tiers import TIERS


@dataclass(frozen=True)
class Options:
    """The flags of `vflproofs audit`, checked."""

    kind: str = "estimator"
    require: Collection[str] = ()
    like: str | None = None
    only: Collection[str] = ()
    tier: str = "ordinary"
    budget: float | None = None
    timeout: float | None = None
    tolerance: float | None = None
    max_features: int = MAX_FEATURES
    ranking: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        check_choice("tier", self.tier, TIERS)
        guarantees = KINDS[self.kind].guarantees
        if isinstance(self.require, str) or isinstance(self.only, str):
            raise InputError("require and only take a list of ids, not one string.")
        for id in (*self.require, *self.only):
            check_choice(f"guarantee of kind {self.kind}", id, [each.id for each in guarantees])
        if self.like is not None:
            if not guarantees[0].keepers:
                raise InputError(
                    f"--like has no attack to copy for kind {self.kind}. Use --require."
                )
            check_choice("attack for --like", self.like, guarantees[0].keepers.split())
        limits = {"budget": 1e6, "timeout": 1e6, "tolerance": BLUNT, "max_features": MAX_FEATURES}
        for name, most in limits.items():
            check_limit(name, getattr(self, name), most)

    @property
    def seconds(self) -> float:
        return self.budget or KINDS[self.kind].allowance

    @property
    def seconds_per_call(self) -> float:
        return self.timeout or KINDS[self.kind].timeout

    @property
    def required(self) -> list[str]:
        wanted = {"well_formed", *self.require}
        guarantees = KINDS[self.kind].guarantees
        return [
            each.id for each in guarantees if each.id in wanted or self.like in each.keepers.split()
        ]
