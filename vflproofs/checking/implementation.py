"""What a claim is about: functions by name, of which a control or a user replaces some."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from vflproofs.errors import suggestion

if TYPE_CHECKING:
    from vflproofs.checking.claim import Claim, Inputs

Members = Mapping[str, Callable[..., Any]]


class Implementation:
    """A claim's `impl`. Each member is an attribute, and each call of one is noted.

    errors        the members that are less exact than rounding, and by how much
    takes_solver  the members to which `solver`, the outside one in use, is passed
    theirs        the member that is a user's, and is being judged
    tolerance     the error that its answers may have
    """

    def __init__(
        self,
        members: Members | None = None,
        errors: Mapping[str, float] | None = None,
        takes_solver: tuple[str, ...] = (),
        solver: str | None = None,
    ) -> None:
        self.members, self.errors = dict(members or {}), errors or {}
        self.takes_solver, self.solver = takes_solver, solver
        self.theirs: str | None = None
        self.tolerance = 0.0
        self.called: set[str] = set()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        members = vars(self).get("members", ())  # there are none yet while it is being unpickled
        if name not in members:
            raise AttributeError(f"impl has no function {name}.{suggestion(name, members)}")
        return partial(self.call, name)

    def call(self, name: str, /, *arguments: Any, **named: Any) -> Any:
        self.called.add(name)
        return self.members[name](*arguments, **named)

    @property
    def outside(self) -> bool:
        """Whether a program's answer has only the accuracy of a general solver."""
        return bool(self.solver or self.theirs)

    def swapped(self, members: Members) -> Self:
        """A copy, which has noted no call yet."""
        other = object.__new__(type(self))  # copy() takes longer than many a case
        vars(other).update(vars(self))
        other.members, other.called = {**self.members, **members}, set()
        return other

    def for_claim(self, claim: "Claim") -> Self:
        """A claim that compares our answer with its `reference` calls that solver itself."""
        solver = (self.solver or claim.reference) if claim.program else None
        names = self.takes_solver if solver and not claim.reference else ()
        other = self.swapped({name: partial(self.members[name], solver=solver) for name in names})
        other.solver = solver
        return other

    def for_case(self, inputs: "Inputs") -> Self:
        """One that is fitted to the case, or keeps its answers, binds itself here."""
        return self

    def for_controls(self) -> "Implementation":
        return self

    def adapt(self, claim: "Claim") -> "Claim":
        """The claim, as far as this implementation must meet it."""
        return claim
