"""Installs vflproofs in a new environment outside the checkout, and runs every command there.

It does so without the extras, and then with them.

python tests/install.py wheel|git
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
TABLE = "a,b,c,y\n" + "".join(f"{i % 7},{i % 3},{i * i % 11},{i % 7 > 2}\n" for i in range(80))
ESTIMATOR = "def f(A, b):\n    return [0.5] * A.shape[1]\n"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```py\n# (\S+\.py)\n(.*?)```", TUTORIAL, re.S))
SHIPS = "import importlib.resources as r; assert (r.files('vflproofs') / 'py.typed').is_file()"
CLUSTER = """
from distributed import LocalCluster
from vflproofs.cli import main

if __name__ == "__main__":
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as there:
        main(["verify", "lem1", "--examples=5", "--scheduler", there.scheduler_address])
"""
# The words, the exit code, and something that it must say.
ALWAYS = [
    ("--help", 0, "COMMAND"),
    ("claims", 0, "thm3.value.printed"),
    ("verify thm3.value* prop3 --examples=5 --table=t.csv --label=y", 0, "false as printed"),
    ("verify thm2.ls --examples=5 --out=proved", 0, "1 is also proved"),
    ("replay reports/verify", 1, "thm3.value.printed  refuted"),
    ("report reports/verify", 0, "false as printed"),
    ("verify test_mine.py --examples=20", 0, "1 of 1 claim held"),
    ("verify prop1 --impl=mine.py --examples=20", 0, "1 of 1 function held"),
    ("audit my.py:f --only=in_box --no-ranking", 0, "held"),
    ("reproduce bounds --dataset=wine --quick", 0, "PDF"),
    ("assess t.csv --label=y --passive=a,b", 0, "recovered exactly"),
]
WITHOUT = [
    ("verify def.train", 0, "pip install torch"),
    ("verify prop3 --solver=CVXOPT", 2, "cvxopt"),
    ("verify lem1 --scheduler=127.0.0.1:1", 2, "[dask]"),
]
WITH = [
    ("reproduce gia-start --dataset=wine --quick", 0, "PDF"),
    ("verify def.train", 0, "1 of 1 claim of our own held"),
    ("verify prop3.unique_feasible --solver=CVXOPT --examples=5", 0, "held"),
]


def run(folder, *words, code=0, says=""):
    print(*words, flush=True)
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    said = done.stdout + done.stderr
    if done.returncode != code or says not in said or "Traceback" in said:
        sys.exit(f"Expected exit {code} and {says!r}, but got {done.returncode} and:\n{said}")


def check(folder, source):
    python, command = folder / "env/bin/python", folder / "env/bin/vflproofs"
    run(folder, sys.executable, "-m", "venv", "env")
    pip, url = (python, "-m", "pip"), f"git+file://localhost{ROOT}"
    if source == "wheel":
        run(folder, *pip, "wheel", "--no-deps", ROOT)
        url = next(folder.glob("*.whl")).as_uri()
    for name, text in (FILES | {"t.csv": TABLE, "my.py": ESTIMATOR, "cluster.py": CLUSTER}).items():
        (folder / name).write_text(text, encoding="utf-8")
    bare, extras = [url], [f"vflproofs[all] @ {url}", "torch==2.13.0"]
    for wanted, commands in ((bare, ALWAYS + WITHOUT), (extras, ALWAYS + WITH)):
        run(folder, *pip, "install", "--no-compile", *wanted)
        for words, code, says in commands:
            run(folder, command, *words.split(), code=code, says=says)
    run(folder, python, "-c", SHIPS)
    run(folder, python, "cluster.py", says="lem1.minimax_half")
    run(folder, python, "-m", "pytest", "test_mine.py", says="2 passed")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"])
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        check(Path(name), options.source)
