"""Small problems that the tests of reports and comparisons share."""

from support import EXAMPLES, MODELS

import necopt
from necopt.problem.load import parse_problem

DIPOLE = {"kind": "dipole", "length": 0.47, "axis": "y", "segments": 5}
LINE = {"layout": "linear", "count": 6, "spacing": 0.5}


def problem(**tables):
    """Six tapered dipoles in a line, unless the tables say otherwise."""
    usual = {
        "array": LINE,
        "element": DIPOLE,
        "start": {"taper": "chebyshev", "sidelobe_db": -25},
        "pattern": {"phi": 0, "beam": 10},
    }
    return parse_problem({k: v for k, v in (usual | tables).items() if v is not None}, folder=MODELS)


def design(**tables):
    return necopt.optimize(problem(**tables))


def three_nulls():
    """The three -80 dB nulls of 20 dipoles, designed without their coupling."""
    coupled = necopt.load(EXAMPLES / "cases" / "linear-coupled.toml")
    return necopt.optimize(coupled.replace(solve={"model": "analytic"}))
