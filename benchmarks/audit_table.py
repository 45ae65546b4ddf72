"""Audits built-in attacks on many seeds, in all tiers, against the table in docs/audit.md.

python benchmarks/audit_table.py [--seeds N] [--first SEED] [ATTACK ...]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from time import process_time

from vflproofs import attacks, check_estimator


def surprises(job):
    seed, name = job
    options = {"like": name, "tier": "extreme", "ranking": False, "budget": 3600, "seed": seed}
    start = process_time()
    results = check_estimator(getattr(attacks, name), **options).document["results"]
    return process_time() - start, [
        (each["id"], each["tiers"], each["witness"])
        for each in results
        if each["verdict"] != ("held" if each["required"] else "refuted")
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", default=["half", "ls", "clamped_ls", "half_star", "rcc1", "rcc2"]
    )
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    jobs, wrong = list(product(seeds, options.names)), 0
    with ProcessPoolExecutor(options.jobs) as pool:
        for job, (seconds, found) in zip(jobs, pool.map(surprises, jobs), strict=True):
            wrong += bool(found)
            print(*job, found or "as in the table", f"({seconds:.0f} s of CPU)", flush=True)
    print(f"{len(jobs) - wrong} of {len(jobs)} audits found their column.")
    sys.exit(bool(wrong))
