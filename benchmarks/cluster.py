"""Runs `vflproofs verify` on Dask on loopback, a topic at a time. See docs/performance.md.

python benchmarks/cluster.py [--workers N] [--out DIR] [ID_OR_GLOB ...] [--flag=VALUE ...]
"""

import argparse
import subprocess
import sys
from itertools import groupby
from pathlib import Path
from time import perf_counter

import dask
from distributed import LocalCluster

from vflproofs import results
from vflproofs.catalogue import select

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="*")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("reports", "cluster"))
    options, flags = parser.parse_known_args()
    ids = [claim.id for claim in select(options.claims) if claim.expected != "observed"]
    print("| topic | cases | seconds | cases a second | surprises |\n|---|---|---|---|---|")
    total, spent, failed = 0, 0.0, False
    dask.config.set({"distributed.worker.profile.enabled": False})
    with LocalCluster(n_workers=options.workers, threads_per_worker=1, **LOOPBACK) as cluster:
        for topic, own in groupby(sorted(ids), lambda id: id.partition(".")[0]):
            out, start = options.out / topic, perf_counter()
            (out / "results.json").unlink(missing_ok=True)
            where = f"--scheduler={cluster.scheduler_address}", f"--out={out}"
            command = [sys.executable, "-m", "vflproofs", "verify", *own, *where, *flags]
            failed |= bool(subprocess.run([*command, "--quiet"], check=False).returncode)
            seconds, found = perf_counter() - start, results.load(out)["results"]
            cases = sum(result["cases"] + result["real_cases"] for result in found)
            total, spent, odd = total + cases, spent + seconds, sum(map(results.surprising, found))
            print(
                f"| {topic} | {cases:,} | {seconds:.0f} | {cases / seconds:.0f} | {odd} |",
                flush=True,
            )
    print(f"| all | {total:,} | {spent:.0f} | {total / spent:.0f} | |")
    sys.exit(failed)
