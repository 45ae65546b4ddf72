"""`vflproofs claims`."""

from argparse import Namespace

from vflproofs.catalogue import select


def run(options: Namespace) -> int:
    for claim in select(options.claims):
        condition = f" Given that {claim.condition}." if claim.condition else ""
        inputs = ", ".join(claim.inputs)
        print(f"{claim.id:29} {claim.place:29}{claim.title}{condition} [{inputs}]")
    return 0
