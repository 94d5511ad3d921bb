"""Problems past the limits are refused before anything of their size is allocated."""

import os
import subprocess
import sys

import pytest

from necopt.errors import InputError
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.cost.estimate import estimate
from necopt.problem.assembly.domain import domain_of
from necopt.problem.io.csv_files import read_positions
from necopt.problem.load import MAX_PROBLEM_BYTES, load, parse_problem

DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "x"}
DIRECT = {"model": "mom-direct"}

UNDER_A_CAP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000,) * 2)
from necopt.errors import InputError
from necopt.problem.assembly.setup import build
from necopt.problem.load import parse_problem
for tables in {}:
    try:
        build(parse_problem(tables))
        print("fits")
    except InputError as error:
        print(error)
"""


def grid(side, spacing=0.5, **tables):
    return {"array": {"layout": "planar", "count": [side, side], "spacing": spacing}, **tables}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on the address space")
def test_refusals_under_a_memory_cap():
    cases = {
        "array.count: makes 10,000,000,000 elements, and the limit is 100,000": grid(100_000),
        "110,000 segments, whose matrix needs about 387 GB": grid(100, element=DIPOLE, solve=DIRECT),
        "The structured solver cannot take its place: its elements are turned": {
            "array": {"layout": "circular", "count": 20_000, "radius": 2000},
            "element": DIPOLE | {"axis": "radial"},
            "pattern": {"theta": 90},
        },
        "solve.population: the run needs about 24": {
            "array": {"layout": "linear", "count": 2000, "spacing": 0.5},
            "vary": {"weights": "complex"},
            "pattern": {"phi": 0},
            "solve": {"method": "ga", "population": 100_000},
        },
        "array.spacing: the antenna is 9,450 wavelengths across": grid(64, 150),
        "GB of memory, and 2.0 GB are allowed": grid(35, element=DIPOLE, solve=DIRECT),
        "array.spacing: packs so many elements": grid(140, 1e-4, element=DIPOLE, solve={"model": "analytic"}),
        "fits": grid(20, element=DIPOLE),
    }
    script = UNDER_A_CAP.format(list(cases.values()))
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert run.returncode == 0, run.stderr
    for expected, line in zip(cases, run.stdout.splitlines(), strict=True):
        assert expected in line


@pytest.mark.parametrize(
    "tables",
    [grid(64), grid(203), grid(64, element=DIPOLE, solve={"model": "analytic"}), grid(100, element=DIPOLE)],
)
def test_large_arrays_are_inside_the_limits(tables):
    problem = parse_problem(tables)
    assert estimate(problem, build_antenna(problem)).memory_bytes < 2e9


@pytest.mark.parametrize("pattern", [{}, {"phi": 0}, {"phi": 0, "unit": "u"}, {"theta": 90}])
def test_the_estimate_of_directions_is_within_a_factor_of_two(pattern):
    problem = parse_problem(grid(24, pattern=pattern))
    antenna = build_antenna(problem)
    assert (
        0.5 < estimate(problem, antenna).directions / len(domain_of(problem, antenna).whole().samples()) < 2
    )


def test_large_files(tmp_path):
    with (tmp_path / "p.toml").open("wb") as file:
        file.truncate(MAX_PROBLEM_BYTES + 1)
    with pytest.raises(InputError, match="limit of 16 MB"):
        load(tmp_path / "p.toml")
    (tmp_path / "at.csv").write_text("x\n" + "1\n" * 200_000)
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        read_positions(tmp_path / "at.csv")
