"""One audit, from its options to the content of results.json."""

from collections.abc import Callable, Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from vflproofs import results
from vflproofs.audit import attacking
from vflproofs.audit.kinds import KINDS
from vflproofs.audit.options import Options
from vflproofs.audit.phases import Phases
from vflproofs.audit.search import Search
from vflproofs.audit.trial import Tolerances
from vflproofs.checking.relations import COARSE, TOLERANCE
from vflproofs.errors import InputError
from vflproofs.guest.calls import Target
from vflproofs.implementations import RCC1
from vflproofs.results import Document
from vflproofs.strategies.tiers import TIERS

OUR_RCC1 = ("vflproofs.attacks:rcc1", "vflproofs.attacks.whitebox:rcc1")


def check(target: Target, name: str, options: Options) -> None:
    kind = KINDS[options.kind]
    accepts = target.ask("accepts", kind.arity or 0)  # for a defense, this only loads it
    if kind.arity and not accepts:
        raise InputError(
            f"{name} cannot be called as {kind.usage}, which kind {options.kind} needs. Give its "
            "other parameters defaults, or choose another kind."
        )


def audit(
    target: Target,
    name: str,
    options: Options,
    out: Path = Path("reports/audit"),
    progress: Callable[[str], None] | None = None,
    attackers: Mapping[str, Target] | None = None,
) -> Document:
    check(target, name, options)
    if attackers and not (options.kind == "defense" and options.ranking):
        raise InputError("An attacker needs --kind defense, with its ranking. Give both.")
    theirs = {key: attacking.attacker(key, each) for key, each in (attackers or {}).items()}
    like_rcc1 = options.like == "rcc1" or name in OUR_RCC1
    tolerance = options.tolerance or (RCC1 if like_rcc1 else TOLERANCE)
    search = Search(KINDS[options.kind], target, Tolerances(tolerance, options.tolerance or COARSE))
    with threadpool_limits(1):
        phases = Phases(search, options, progress)
        phases.explore()
        rankings = phases.rank(theirs)
        found = phases.conclude(name, out)
    faults = {key: str(each.fault) if each.fault else None for key, each in theirs.items()}
    return results.document(
        "audit",
        options.seed,
        found,
        target=name,
        kind=options.kind,
        tier=options.tier,
        tolerance=tolerance,
        float32_tolerance=search.tolerances.float32 if search.coarse else None,
        budget=options.seconds,
        timeout=options.seconds_per_call,
        max_features=options.max_features,
        counted="held-out record" if search.kind.costly else "case",
        randomized=search.randomized,
        unstable=[tier for tier in TIERS if tier in search.unstable],
        unranked=search.unranked,
        cut_short=search.cut_short,
        abandoned=[tier for tier in TIERS if tier in search.abandoned],
        attackers=faults,
        **rankings,
    )
