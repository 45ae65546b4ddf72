"""The commands and their flags. It imports nothing heavy."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from vflproofs import __version__
from vflproofs.errors import InputError


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would become promises, which any new flag could break.
        style = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=style, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def _print_message(self, message: str, file: Any = None) -> None:
        print(message, end="", file=file)  # argparse's own hides a full disk


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if len(text) > 100:
            raise argparse.ArgumentTypeError("needs a whole number of at most 100 digits")
        if not (text.isdecimal() and int(text) >= least):
            raise argparse.ArgumentTypeError(f"needs a whole number from {least} up, not {text!r}")
        return int(text)

    return parse


def add_search_options(add: Callable[..., Any]) -> None:
    """Shared with pytest."""
    add("--examples", type=whole(1), default=200, metavar="N", help="cases a claim (default: 200)")
    add("--seed", type=whole(0), default=0, metavar="N", help="seed of the search (default: 0)")
    solvers = "built-in (the default), CLARABEL, SCS, CVXOPT, OSQP or HIGHS"
    add("--solver", metavar="NAME", help=f"for RCC1 and RCC2: {solvers}")
    add("--data", metavar="DIR", help="add the paper's Bank, Robot and Satellite, from UCI's files")
    add("--table", metavar="FILE", help="add your own table: CSV, gzipped CSV or .xlsx")
    add("--label", metavar="COL", help="the column of --table that holds the class")
    add_jobs(add)


def add_guest_options(add: Callable[..., Any], tier: str | None) -> None:
    """For a user's function."""
    tiers = "judge your code up to ordinary (the default), degenerate or extreme"
    add("--tier", default=tier, metavar="TIER", help=tiers)
    add("--timeout", type=float, metavar="SECONDS", help="per call (default: 10; fitted: 30)")
    add("--tolerance", type=float, metavar="T", help="in units of a feature (default: 1e-6)")


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 8)


def add_jobs(add: Callable[..., Any]) -> None:
    jobs = "processes to use (default: one per core, up to 8)"
    add("--jobs", type=whole(1), default=cores(), metavar="N", help=jobs)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, in place of --jobs")


def add_output_options(add: Callable[..., Any], command: str) -> None:
    out = f"receives index.html and results.json (default: reports/{command})"
    add("--out", type=Path, default=Path("reports", command), metavar="DIR", help=out)
    add("--quiet", action="store_true", help="print only what is not as expected")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="vflproofs",
        description='Checks "Privacy Against Inference Attacks in Vertical Federated Learning".',
        epilog="exit codes: 0 all as expected, 1 something is not, 2 bad usage or input",
    )
    top.add_argument("--version", action="version", version=f"vflproofs {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, example: str) -> Callable[..., Any]:
        epilog = f"example:\n  vflproofs {name} {example}"
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog
        ).add_argument

    ids = {
        "nargs": "*",
        "metavar": "ID_OR_GLOB",
        "help": "such as thm2.ls or 'thm*' (default: all)",
    }
    or_files = ids | {
        "metavar": "ID | FILE.py",
        "help": "thm2.ls, 'thm*' or a file of your own claims",
    }
    purpose = "check the paper's claims, your own, or your implementation; write a report"
    add = command("verify", purpose, "'thm2.*' --seed 1")
    add("claims", **or_files)
    add_search_options(add)
    add("--impl", metavar="FILE.py | MODULE", help="judge your own rcc2, half_star, scheme1, ...")
    add_guest_options(add, tier=None)
    add_output_options(add, "verify")

    add = command("audit", "check your own estimator or defense", "my.py:estimate --like rcc2")
    add("targets", nargs="+", metavar="FILE.py:NAME | MODULE:NAME", help="the functions to audit")
    kinds = "estimator (the default), batch, fitted, blackbox or defense"
    add("--kind", action="append", metavar="KIND", help=f"{kinds}; once, or once a function")
    many = {"action": "append", "default": [], "metavar": "ID"}
    add("--require", **many, help="exit 1 unless this guarantee holds; may be repeated")
    add(
        "--like", metavar="ATTACK", help="require all that this built-in attack keeps, such as rcc2"
    )
    add("--only", **many, help="check this guarantee, and the required ones; may be repeated")
    add_guest_options(add, tier="ordinary")
    add("--budget", type=float, metavar="SECONDS", help="a function (default: 60; fitted: 180)")
    add("--max-features", type=whole(1), default=40, metavar="D", help="(default: 40)")
    add("--no-ranking", dest="ranking", action="store_false", help="check only the guarantees")
    add("--seed", type=whole(0), default=0, metavar="N", help="seed of the cases (default: 0)")
    attacker = "also attack a defense with this f(A, b) or make(view); may be repeated"
    add("--attacker", action="append", default=[], metavar="FILE.py:NAME", help=attacker)
    add("--data", type=Path, metavar="DIR", help="compare on the paper's tables, from UCI's files")
    names = "bank, robot, satellite, synthetic, digits, wine or cancer; may be repeated"
    add("--dataset", action="append", default=[], metavar="NAME", help=f"compare on {names}")
    add("--table", type=Path, metavar="FILE", help="compare on your own: CSV, .gz or .xlsx")
    add("--label", metavar="COL", help="the column of --table that holds the class")
    sizes = "compare at this number of passive features; may be repeated (default: all)"
    add("--size", type=whole(1), action="append", default=[], metavar="D", help=sizes)
    add("--records", type=whole(2), metavar="N", help="compare on fewer than 1,000 test records")
    add("--quick", action="store_true", help="compare at four sizes, on 100 records")
    add_jobs(add)
    add_output_options(add, "audit")

    add = command("reproduce", "run the paper's experiments and plot them", "attacks --quick")
    figures = "such as attacks, bounds or noise; a wrong name lists them all"
    add("figures", nargs="*", metavar="FIGURE", help=f"{figures} (default: all)")
    add("--data", type=Path, metavar="DIR", help="holds UCI's files (default: download them once)")
    names = "bank, robot, satellite, synthetic (default: these four), digits, wine or cancer"
    add("--dataset", action="append", default=[], metavar="NAME", help=f"{names}; may be repeated")
    protocols = "paper follows its text (the default), and authors follows their code"
    add("--protocol", default="paper", metavar="NAME", help=protocols)
    add("--quick", action="store_true", help="fewer values of d, and fewer records")
    add("--compare", type=Path, metavar="FILE", help="overlay the authors' saved numbers")
    add("--seed", type=whole(0), default=0, metavar="N", help="of splits and samples (default: 0)")
    add_jobs(add)
    add_output_options(add, "reproduce")

    purpose = "find what a real model's scores give away of your columns, and what stops that"
    add = command("assess", purpose, "customers.csv --label churn --passive age,income,job")
    add("tables", nargs="+", metavar="TABLE", help="CSV, .xlsx or Parquet; of two, yours first")
    models = "a table of weights, or a FATE export; repeat it for the second table"
    add("--model", dest="models", action="append", default=[], metavar="FILE", help=models)
    scores = "the model's outputs for each row: they check --model, or stand in for it"
    add("--scores", metavar="FILE", help=scores)
    add("--label", metavar="COL", help="in place of --model: train a model to predict this column")
    passive = "your columns (default: those of the model, or of the first of two tables)"
    add("--passive", action="append", default=[], metavar="COL,COL...", help=passive)
    add("--id", metavar="COL", help="joins two tables, and names the records in the report")
    add("--ranges", metavar="FILE", help="name, min and max of columns (default: from the data)")
    add("--round", type=whole(0), metavar="DECIMALS", help="the scores are rounded to these")
    add("--link", metavar="NAME", help="softmax (the default), ovr, or identity for none")
    add("--seed", type=whole(0), default=0, metavar="N", help="of samples and noise (default: 0)")
    add("--jobs", type=whole(1), metavar="N", help="has no effect: it runs in one process")
    add_output_options(add, "assess")

    add = command("claims", "list the claims, their places in the paper and statements", "'lem*'")
    add("claims", **or_files)

    purpose = "run saved witnesses again; exit 1 while one still breaks its claim"
    add = command("replay", purpose, "reports/verify/results.json")
    add("results", type=Path, metavar="RESULTS_JSON", help="written by an earlier run")
    add("claims", default=[], **ids)
    target = "replay on this instead: FILE.py:NAME for an audit, FILE.py for --impl or your claims"
    add("--target", metavar="TARGET", help=target)
    add("--quiet", action="store_true", help="print only the witnesses that still break")

    purpose = "rebuild a run's page, or set several runs side by side, by solver"
    add = command("report", purpose, "reports/tox --out reports/solvers")
    files = "written by earlier runs; or a folder of runs"
    add("results", type=Path, nargs="+", metavar="RESULTS_JSON", help=files)
    add_output_options(add, "report")
    return top
