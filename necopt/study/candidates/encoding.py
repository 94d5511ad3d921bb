"""The encoding of an array's controls that its search method prefers."""

from necopt.design.encoding import Encoding
from necopt.problem.assembly.setup import Setup
from necopt.search.methods import METHOD_TRAITS


def encoding_of(setup: Setup) -> Encoding:
    solve = setup.problem.solve
    cartesian = METHOD_TRAITS[solve.method].is_cartesian and not solve.options.get("polar", False)
    return Encoding(setup.controls, cartesian)
