"""Each paper's examples run, and the benchmark's data and the manual keep up with them."""

import tomllib

import numpy as np
import pytest
from support import EXAMPLES, ROOT

import necopt
from necopt.search.auto import METHODS
from necopt.search.options import Tunable

PAPERS = EXAMPLES / "papers"
ROWS = [
    row
    for paper in tomllib.loads((ROOT / "benchmarks" / "papers.toml").read_text(encoding="utf-8"))["paper"]
    for row in paper["rows"]
]
ARRAYS = [path for path in sorted(PAPERS.glob("*.toml")) if "fitness =" in path.read_text(encoding="utf-8")]


@pytest.mark.parametrize("path", ARRAYS, ids=lambda path: path.stem)
def test_an_example_runs_by_its_papers_method(path):
    problem = necopt.load(path)
    options = {"sqp_iterations": 2} if problem.solve.method == "hybrid" else problem.solve.options
    search = necopt.optimize(
        problem.replace(solve={"population": 12, "generations": 3, "options": options})
    ).search
    assert (search.method, search.generations) == (problem.solve.method, 3)
    assert search.evaluations > 40
    assert search.history[-1][1] <= search.history[0][1] < 1e6


def test_the_ga_finds_the_best_of_all_symmetric_thinnings_of_20_elements():
    result = necopt.optimize(necopt.load(PAPERS / "mangoud-thin-20.toml").replace(solve={"generations": 30}))
    assert abs(result.weights).tolist() == [1, 0, *[1] * 16, 0, 1]


def test_mode_2_comes_near_the_published_mean_level():
    """One run of this GA ends anywhere from 0.25 to 0.57, so several are judged."""
    problem = necopt.load(PAPERS / "elkamchouchi-mode-2-10.toml")
    results = [necopt.optimize(problem, seed=seed) for seed in range(7)]
    assert min(result.metrics["mean_level"] for result in results) < 0.4
    nulls_db = np.median([result.pattern(90, [45, 90, 100]) for result in results], axis=0)
    assert nulls_db == pytest.approx(-80, abs=4)


def test_the_benchmark_covers_every_example():
    assert {row["example"] for row in ROWS if "example" in row} == {path.stem for path in ARRAYS}
    assert all((EXAMPLES / "cases" / f"{row['case']}.toml").exists() for row in ROWS if "case" in row)


@pytest.mark.parametrize("name", ["ga", "aggregation", "pso", "hybrid", "cmaes"])
def test_the_manual_has_each_option_with_its_default(name):
    page = (ROOT / "docs" / "reference" / "paper-methods.md").read_text(encoding="utf-8")
    section = page.split(f"## `{name}`")[1].split("\n## ")[0]
    assert issubclass(METHODS[name], Tunable)
    for key, default in METHODS[name].defaults.items():
        assert (
            f"| `{key}` | {str(default).lower() if isinstance(default, bool) else f'{default:g}'} |"
            in section
        )
