"""Run examples/cases/ with default settings, and print the table of docs/contributing/cases.md.

Each run is the whole `necopt optimize` command, saving included. Cases that are not solved by cone programs
alone, or by trying every design, run with five seeds.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGETS = tomllib.loads((ROOT / "benchmarks" / "targets.toml").read_text())
SEEDS = 5


def run(name: str, seed: int, folder: Path) -> tuple[dict, float]:
    out, began = folder / f"{name}.{seed}", time.perf_counter()
    command = ["optimize", ROOT / "examples" / "cases" / f"{name}.toml", "--out", out, "--seed", str(seed)]
    env = {**os.environ, "NECOPT_CACHE": "off"}
    done = subprocess.run([sys.executable, "-m", "necopt", *command, "--force"], env=env, capture_output=True)
    assert done.returncode in (0, 3), done.stderr.decode()
    return json.loads((out / "result.json").read_text()), time.perf_counter() - began


def row(name: str, folder: Path) -> str:
    runs = [run(name, 0, folder)]
    proof, target = runs[0][0]["search"]["proof"], TARGETS[name]["target"]
    if proof is None:
        runs += [run(name, seed, folder) for seed in range(1, SEEDS)]
    levels = [result["objective"]["reached"] for result, _ in runs]
    passed = sum(result["status"] == "met" and level <= target for (result, _), level in zip(runs, levels))
    digits = 2 if target < 0 else 4
    reached = " to ".join(dict.fromkeys(f"{level:.{digits}f}" for level in (min(levels), max(levels))))
    seconds = max(seconds for _, seconds in runs)
    return f"| {name} | {target} | {reached} | {proof or ''} | {passed}/{len(runs)} | {seconds:.0f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TARGETS), help="default: all cases")
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    parser.add_argument("--jobs", type=int, default=2, help="cases at once")
    arguments = parser.parse_args()
    print("| Case | Target | Reached | Proof | Seeds on target | Slowest run, s |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(arguments.jobs) as pool:
        for line in pool.map(lambda name: row(name, arguments.keep or Path(scratch)), arguments.names):
            print(line, flush=True)
