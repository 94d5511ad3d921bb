"""Write benchmarks/papers.md: each paper's published figures, its method over ten seeds, and `auto`.

Run `python benchmarks/papers.py` on an idle machine. `--quick` prints a page from very short runs instead.
"""

import argparse
import multiprocessing
import os
import platform
import sys
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from scipy.stats import mannwhitneyu

import necopt
from necopt.files import write_atomic

ROOT = Path(__file__).resolve().parent.parent
DATA = tomllib.loads((ROOT / "benchmarks" / "papers.toml").read_text(encoding="utf-8"))
SEEDS = 10
PROCESSES = 2
SIGNIFICANCE = 0.05
LEAST_SHARE = 0.5
"""Of the published gain, for a claim to count as reproduced."""

Entry = dict[str, Any]


class Job(NamedTuple):
    """A file under examples/. `method` is a method's name, or another file whose [solve] table is used."""

    file: str
    method: str | None = None


class Run(NamedTuple):
    """Verified figures. `nulls` holds each null's level and the depth asked, the one furthest short first."""

    figure: float
    name: str
    nulls: list[tuple[float, float]]
    met: bool
    evaluations: int
    cpu_s: float


Runs = dict[Job, list[Run]]


def problem_of(job: Job, quick: bool) -> necopt.Problem:
    problem = necopt.load(ROOT / "examples" / f"{job.file}.toml")
    if job.method and "/" in job.method:
        solve = necopt.load(ROOT / "examples" / f"{job.method}.toml").solve
        problem = problem.replace(solve=solve.model_dump(exclude_unset=True))
    elif job.method:
        unset = dict.fromkeys(["population", "generations", "options"])
        problem = problem.replace(
            goal={"fitness": None, "null_weight": None}, solve={"method": job.method, **unset}
        )
    if quick:
        short = {"seconds": 0.5} if job.method == "auto" else {"generations": 5, "seconds": 0.2}
        problem = problem.replace(solve=short)
    return problem.replace(solve={"workers": 1})


def solve(job: Job, seed: int, quick: bool) -> Run:
    problem = problem_of(job, quick)
    began = time.process_time()
    result = necopt.optimize(problem, seed=seed)
    cpu_s = time.process_time() - began
    nulls = sorted(
        (stated for stated in result.requirements if stated.name.startswith("null")),
        key=lambda stated: (
            -abs(stated.reached - stated.wanted) if stated.relation == "=" else stated.wanted - stated.reached
        ),
    )
    return Run(
        result.objective.reached,
        result.objective.name,
        [(stated.reached, stated.wanted) for stated in nulls],
        result.status == "met",
        result.search.evaluations,
        cpu_s,
    )


def warm_up() -> None:
    """So that no run is charged for the imports."""
    for job in (Job("cases/recover-one-null", "auto"), Job("papers/noaman-sidelobes")):
        solve(job, 0, quick=True)


def row_jobs(row: Entry) -> tuple[Job, Job]:
    """The paper's method, and `auto`."""
    example = f"papers/{row['example']}" if "example" in row else None
    case = f"cases/{row['case']}" if "case" in row else None
    return Job(example or str(case), row.get("method")), Job(case or str(example), "auto")


def claim_jobs(claim: Entry) -> tuple[Job, Job]:
    better = Job(f"papers/{claim['better']}")
    if "worse" in claim:
        return better, Job(f"papers/{claim['worse']}")
    return better, Job(better.file, f"papers/{claim['worse_method']}")


def run_all(quick: bool) -> Runs:
    pairs = [row_jobs(row) for paper in DATA["paper"] for row in paper["rows"]]
    jobs = dict.fromkeys(
        job for pair in pairs + [claim_jobs(claim) for claim in DATA["claim"]] for job in pair
    )
    seeds = {job: range(1 if job.method == "auto" else 2 if quick else SEEDS) for job in jobs}
    os.environ |= {"NECOPT_CACHE": "off", "OPENBLAS_NUM_THREADS": "1"}
    with ProcessPoolExecutor(PROCESSES, multiprocessing.get_context("spawn"), warm_up) as pool:
        # The longest single runs go first, so that both processes finish together.
        order = sorted(jobs, key=lambda job: job.method != "auto")
        futures = {job: [pool.submit(solve, job, seed, quick) for seed in seeds[job]] for job in order}
        runs = {}
        for job in order:
            runs[job] = [future.result() for future in futures[job]]
            cpu_s = sum(run.cpu_s for run in runs[job])
            print(f"{len(runs)}/{len(jobs)} {job.file} {job.method or ''} {cpu_s:.1f} s", file=sys.stderr)
    return runs


def shown(value: float, name: str) -> str:
    return f"{value:.3f}" if name == "mean level" else f"{value:.2f}"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *rows])


def worst_null(runs: list[Run]) -> str:
    """Of the run whose worst null falls short by the median amount."""
    if not runs[0].nulls:
        return ""
    level, asked = sorted((run.nulls[0] for run in runs), key=lambda null: null[0] - null[1])[len(runs) // 2]
    return f"{level:.1f} ({asked:g})"


def paper_section(paper: Entry, runs: Runs) -> str:
    lines = []
    for row in paper["rows"]:
        own, auto_job = row_jobs(row)
        ours, auto = runs[own], runs[auto_job][0]
        figures = [run.figure for run in ours]
        middle, best, worst = (shown(pick(figures), auto.name) for pick in (median, min, max))
        link = f"../examples/{auto_job.file}.toml"
        lines.append(
            [
                f"[{Path(own.file).name}](../examples/{own.file}.toml)",
                f"{row['published']:g}" if "published" in row else "none",
                f"{middle} ({best} to {worst})",
                worst_null(ours),
                f"{sum(run.met for run in ours)}/{len(ours)}",
                f"{median(run.evaluations for run in ours):,.0f}",
                f"{median(run.cpu_s for run in ours):.1f}",
                f"[**{shown(auto.figure, auto.name)}**]({link})" + ", unmet" * (not auto.met),
                f"{auto.evaluations:,}",
                f"{auto.cpu_s:.1f}",
            ]
        )
    cost = ["Evaluations", "CPU s"]
    header = ["Example", "Published", "Paper's method", "Worst null (asked)", "Met", *cost, "`auto`", *cost]
    notes = "\n".join(f"- {note}" for note in paper["notes"])
    return f"## {paper['title']}\n\n{table(header, lines)}\n\n{notes}"


def verdict(better: list[float], worse: list[float], published_gain: float) -> str:
    """Whether the first figures are lower than the second, as a paper claims."""
    share = (median(worse) - median(better)) / published_gain
    lower, higher = (mannwhitneyu(better, worse, alternative=side).pvalue for side in ("less", "greater"))
    if lower < SIGNIFICANCE and share >= LEAST_SHARE:
        return f"Reproduces, with {share:.0%} of the published gain (p = {lower:.2g})."
    if lower < SIGNIFICANCE:
        return f"Holds in direction only, with {share:.0%} of the published gain (p = {lower:.2g})."
    if higher < SIGNIFICANCE:
        return f"Does not reproduce: the reverse holds (p = {higher:.2g})."
    return f"Does not reproduce: the seeds show no clear difference (p = {lower:.2g})."


def claim_line(claim: Entry, runs: Runs) -> list[str]:
    sides = [runs[job] for job in claim_jobs(claim)]
    if claim.get("figure") == "null":
        name = "shallowest null"
        better, worse = ([max(level for level, _ in run.nulls) for run in side] for side in sides)
    else:
        name = sides[0][0].name
        better, worse = ([run.figure for run in side] for side in sides)
    first, second = claim["published"]
    return [
        claim["title"],
        name,
        f"{first:g} against {second:g}",
        f"{shown(median(better), name)} against {shown(median(worse), name)}",
        verdict(better, worse, second - first),
    ]


def headline(runs: Runs) -> str:
    rows = [row for paper in DATA["paper"] for row in paper["rows"] if "published" in row]
    autos = [(row, runs[row_jobs(row)[1]][0]) for row in rows]
    missed = [
        f"`{row.get('example') or row['case']}` ({shown(run.figure, run.name)}"
        f"{', unmet,' * (not run.met)} against {row['published']:g})"
        for row, run in autos
        if not (run.met and run.figure <= row["published"])
    ]
    reached = sum(median(run.figure for run in runs[row_jobs(row)[0]]) <= row["published"] for row in rows)
    return (
        f"Of the {len(rows)} published figures, `auto` reaches or beats {len(rows) - len(missed)} with all "
        f"requirements met, and the median run of the paper's method reaches {reached}, met or not."
        + f" `auto` falls short on {', '.join(missed)}; see the notes under their tables."
        * bool(missed)
    )


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def page(runs: Runs, wall_s: float) -> str:
    seeds = max(map(len, runs.values()))
    cpu_s = sum(run.cpu_s for each in runs.values() for run in each)
    claims = [claim_line(claim, runs) for claim in DATA["claim"]]
    parts = [
        "# The papers' results, reproduced",
        headline(runs),
        f"`python benchmarks/papers.py` writes this page. It took {wall_s:.0f} s in {PROCESSES} processes "
        f"({cpu_s:.0f} CPU seconds) on {processor()}, {os.cpu_count()} cores, with Python "
        f"{platform.python_version()}. [The papers' methods](../docs/reference/paper-methods.md) "
        "describes each method and "
        "fitness, and what had to be interpreted.",
        "## Reading the tables",
        "Figures are peak sidelobes in dB, or mean levels. Lower is better. All of ours are verified.",
        table(
            ["Column", "Holds"],
            [
                ["Paper's method", f"The median of {seeds} seeds, then the best and the worst, met or not"],
                [
                    "Worst null (asked)",
                    "The null that falls furthest short, in the median run by that measure",
                ],
                ["Met", "How many seeds met all of the example's requirements"],
                ["`auto`", "One run with seed 0 on the linked file, without the paper's fitness"],
                [
                    "Evaluations",
                    "Candidates judged. A cone program or a gradient step does more with each one",
                ],
                ["CPU s", "Of one run, with set-up and verification; for the paper's method, the median"],
            ],
        ),
        *(paper_section(paper, runs) for paper in DATA["paper"]),
        "## The papers' own comparisons",
        f"Our figures are medians of {seeds} seeds. A claim reproduces if a one-sided Mann-Whitney test "
        f"supports it (p < {SIGNIFICANCE}) and our gain is at least {LEAST_SHARE:.0%} of the published one. "
        "Each verdict rests on our reading of the parameters that the paper leaves out.",
        table(["Claim", "Figure", "Published", "Ours", "Verdict"], claims),
    ]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="print a page from two seeds of five generations"
    )
    quick = parser.parse_args().quick
    began = time.monotonic()
    runs = run_all(quick)
    text = page(runs, time.monotonic() - began)
    if quick:
        print(text)
    else:
        write_atomic(ROOT / "benchmarks" / "papers.md", text.encode())


if __name__ == "__main__":
    main()
