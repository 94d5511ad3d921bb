"""The problems that a comparison derives from the user's: as built, on wires, and ideal."""

from collections.abc import Mapping

import numpy as np

from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.controls import with_fixed_loads
from necopt.problem.figures import aims_at, limits_of, objective_of
from necopt.problem.layout import deck_of, layout_wl
from necopt.problem.problem import Problem
from necopt.problem.schema.solve import Solve
from necopt.verification.result import Result


def as_built(design: Problem | Result) -> Problem:
    """The problem with nothing left to search for, and its elements where the design has them."""
    problem, start = design if isinstance(design, Problem) else design.problem, {}
    if isinstance(design, Result) and problem.vary.position:
        start = {"moves": (design.antenna.positions_wl - layout_wl(problem.array)).tolist()}
    if problem.vary.loads:
        antenna = build_antenna(design) if isinstance(design, Problem) else design.antenna
        problem = with_fixed_loads(problem, antenna.load_ohms)
    solve = dict.fromkeys(Solve.model_fields) | {"model": problem.solve.model}
    fixed = problem.replace(
        vary=None, tolerance=None, start=start, solve=solve, goal={"fitness": None, "trade_off": None}
    )
    is_steered = problem.pattern.scan or problem.feed.delay or problem.feed.steer == "element"
    if is_steered and problem.vary.phase_bits:
        if aims_at(problem, "count"):
            fixed = fixed.replace(goal={"minimize": None})
        # The shifters are built too, and every scan goes through their steps.
        return fixed.replace(vary={"weights": "phase", "phase_bits": problem.vary.phase_bits})
    return fixed


def wired_problem(problem: Problem, dipole: Mapping[str, object]) -> Problem:
    """The problem under MoM, on the stated dipole if there is one."""
    known = ("length", "radius", "axis", "segments")
    if unknown := [key for key in dipole if key not in known]:
        raise InputError(f"dipole: has no key {unknown[0]!r}. Its keys are {', '.join(known)}.")
    if problem.element.kind == "pattern":
        raise InputError(
            'element.kind: one repeated pattern has no coupling to compare. Use array.layout = "imported".'
        )
    if problem.is_imported:
        if dipole:
            raise InputError(
                "the antenna is imported, so there is no element to replace. Leave out the dipole."
            )
        return problem.replace(solve={"model": "imported"})
    if not problem.has_wires and dipole.get("length") is None:
        raise InputError(
            f"element.kind: {problem.element.kind} elements have no wires for MoM to solve. State a dipole "
            'to try the design on, as in --dipole-length 0.47 (in Python, dipole={"length": 0.47}).'
        )
    if dipole and problem.has_wires and problem.element.kind != "dipole":
        raise InputError("the antenna is a deck, so there is no element to replace. Leave out the dipole.")
    element = {"kind": "dipole", "exponent": None, **dipole} if dipole else {}
    if (
        problem.element.kind in ("isotropic", "cosine")
        and problem.element.axis is None
        and dipole
        and "axis" not in dipole
    ):
        element["axis"] = _even_axis(problem)
    return problem.replace(element=element, solve={"model": "mom"})


def _even_axis(problem: Problem) -> object:
    """Across the cut, where a dipole is as even as the isotropic element that it stands for."""
    pattern = problem.pattern
    if pattern.theta is not None or problem.array.layout == "cylinder":
        return "z"
    if pattern.phi is None or pattern.phi % 90 == 0:
        return "x" if (pattern.phi or 0) % 180 else "y"
    return -float(np.sin(np.radians(pattern.phi))), float(np.cos(np.radians(pattern.phi))), 0.0


def bare_problem(problem: Problem) -> Problem:
    """The problem without its platform, and without the limits on that deck's symbols."""
    deck = deck_of(problem)
    symbols = {
        name: ends for name, ends in problem.goal.symbols.items() if deck and name.lower() in deck.symbols
    }
    return problem.replace(platform=None, goal={"symbols": symbols})


def ideal_problem(problem: Problem) -> Problem:
    """The problem under the analytic model, less what that cannot judge."""
    # The array factor of imported ports has no polarisation either.
    lacks = (
        "ports",
        "incident",
        *(("polarisation", "hand", "input", "sphere") if problem.is_imported else ()),
    )
    limits = [figure for figure, _ in limits_of(problem) if figure.needs in lacks]
    goal: dict[str, object] = {str(figure.limit_key): None for figure in limits}
    goal["impedance_ohms"] = None
    if objective_of(problem).needs in lacks:
        goal |= {"minimize": None, "maximize": None}
    pattern = {"polarisation": None} if problem.is_imported else {}
    feed = dict.fromkeys(("match", "parts", "parts_per"))
    errors = problem.tolerance and problem.tolerance.parts
    tables = {"tolerance": {"parts": None}} if errors else {}
    return problem.replace(goal=goal, pattern=pattern, feed=feed, solve={"model": "analytic"}, **tables)


def starting_from(problem: Problem, weights: Complexes) -> Problem:
    """So that the saved problem gives these weights again. A template needs the old start."""
    if problem.pattern.template_db is not None:
        return problem
    start = {"taper": None, "sidelobe_db": None, "steer": False}
    return problem.replace(
        start=start | {"amplitudes": abs(weights), "phases_deg": np.angle(weights, deg=True)}
    )
