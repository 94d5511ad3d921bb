"""What a problem will cost, to within a factor of a few, and the refusal of one that cannot fit."""

import math
from dataclasses import dataclass

import numpy as np

from necopt.design.space import MOST_CONE_GENES
from necopt.fields.antenna import Antenna
from necopt.fields.model import Abilities, FieldModel
from necopt.fields.sources.structured.scope import obstacle
from necopt.nec import limits as engine
from necopt.problem.assembly.cost.sampling import (
    grid_seconds,
    hemisphere_directions,
    is_separable,
    is_sphere_affordable,
    sphere_seconds,
)
from necopt.problem.assembly.cost.sizing import sizing_seconds
from necopt.problem.messages import Mistake
from necopt.problem.problem import Problem
from necopt.problem.sizes import variables_of
from necopt.problem.source import field_model_of, model_has
from necopt.problem.validation.pattern import cut_range
from necopt.problem.validation.size import (
    MAX_DIRECTIONS,
    segment_count,
    size_key,
    spacing_key,
    too_many_segments,
)
from necopt.search.methods import METHOD_TRAITS

_BASE_S = 4.0
"""Starting, and drawing the report."""
_ELEMENT_S = 4e-4
"""Checking and writing out each wire or ideal element."""
_PASSES_TO_JUDGE = 2
_USUAL_SWEEP = 30
_LONGEST_SWEEP_S = 120.0
"""A band's sweep takes about so many frequencies, and is cut short at about this time."""
_MOVED_BUILD = 4
"""A build with position errors costs as much as this many without."""
_MODES = 3
_REDUCED_SOLVE = 0.04
"""A large array's search keeps about so many currents on an element, and solves in this share of the time."""
_DESCENT_DESIGNS = 3000
_WORK_BUDGET_S = 15.0
_WALK_DESIGNS = 800
"""Discrete searches stop after a fixed amount of work; a last walk and the tightening come on top."""

_BASE_BYTES = 150_000_000
_BYTES_A_DIRECTION = 400
_BYTES_A_GENE = 60
"""A generation holds about seven copies of its genomes at once: parents, children, and those in repair."""
_USUAL_POPULATION = 100
_DENSE_TERMS = 1 << 23
"""A matrix of directions by elements is kept only up to this size."""
_ALWAYS_TRIED_BYTES = 1e9
"""The estimate is too rough to refuse a run that needs less."""


@dataclass(frozen=True)
class Estimate:
    """`segments` counts those that are solved, and `directions` those of every frequency and scan."""

    elements: int
    segments: int
    directions: int
    seconds: float
    memory_bytes: int


def direction_count(problem: Problem, antenna: Antenna) -> int:
    """About how many directions the search samples: so many for each lobe that the aperture can form."""
    pattern = problem.pattern
    band = pattern.frequencies_mhz or (problem.frequency_mhz,)
    scale = max(band) / problem.frequency_mhz
    if (ends := cut_range(pattern)) is None:
        each = hemisphere_directions(antenna, scale) * (2 if pattern.region == "sphere" else 1)
    else:
        span = (ends[1] - ends[0]) * (math.pi / 2 if pattern.unit == "u" else math.pi / 180)
        each = 16 * span * 2 / math.pi * (math.hypot(*np.ptp(antenna.hull_wl, axis=0) * scale + 1) + 2)
    return int(each) * _condition_count(problem)


def _condition_count(problem: Problem) -> int:
    return max(len(problem.pattern.frequencies_mhz), 1) * (1 + len(problem.pattern.scanned_beams))


def judging_seconds(problem: Problem, antenna: Antenna, has: Abilities) -> float:
    """The time to find one solved design's true peaks in the pattern's range, under one condition."""
    directions = direction_count(problem, antenna) / _condition_count(problem)
    return grid_seconds(antenna, has, _PASSES_TO_JUDGE * directions)


def measuring_seconds(problem: Problem, antenna: Antenna, has: Abilities) -> float:
    """The time for all of one solved design's figures, under one condition."""
    sphere_s = sphere_seconds(antenna, has) if is_sphere_affordable(antenna, has) else 0.0
    return sphere_s + judging_seconds(problem, antenna, has)


def estimate(problem: Problem, antenna: Antenna) -> Estimate:
    """The cost of a whole command on one core."""
    count = antenna.count
    directions = direction_count(problem, antenna)
    model = field_model_of(problem, antenna)
    segments = segment_count(problem) if model.has.wires else 0
    frequencies = len(problem.pattern.frequencies_mhz) or 1
    conditions = frequencies * (1 + len(problem.pattern.scanned_beams))
    linear_s = frequencies * model.cost(antenna.port_count).seconds
    seconds = _BASE_S + _ELEMENT_S * count * (len(antenna.unit.wires) if antenna.has_wires else 1)
    verifying_s = conditions * (model.cost().seconds + measuring_seconds(problem, antenna, model.has))
    seconds += conditions * model.cost().seconds + verifying_s
    if _searches(problem):
        # The start design is verified too. The array factor's design takes a search and a verification more.
        searches = 2 if problem.solve.compare_analytic else 1
        seconds += linear_s + searches * (verifying_s + _search_seconds(problem, model, directions, linear_s))
    elif not model.has.approximates:
        seconds += linear_s
    seconds += _study_seconds(problem, model, directions)
    return Estimate(count, segments, directions, seconds, _memory_bytes(problem, antenna, directions))


def _study_seconds(problem: Problem, model: FieldModel, directions: int) -> float:
    """The time for the sweep between a band's frequencies, and for the builds under random errors."""
    seconds = 0.0
    if len(problem.pattern.frequencies_mhz) > 1:
        each_s = model.cost().seconds + judging_seconds(problem, model.antenna, model.has)
        seconds += min(_USUAL_SWEEP * (1 + len(problem.pattern.scanned_beams)) * each_s, _LONGEST_SWEEP_S)
    if errors := problem.tolerance:
        build_s = _design_seconds(problem, model, 3 * directions)
        seconds += errors.trials * build_s * (_MOVED_BUILD if problem.wavelengths(errors.position) else 1)
    return seconds


def _design_seconds(problem: Problem, model: FieldModel, directions: float) -> float:
    """The time for one design among many, on the linear model."""
    antenna = model.antenna
    is_grid = is_separable(antenna) and cut_range(problem.pattern) is None
    seconds = directions * min(2e-10 * antenna.port_count, 1e-7 if is_grid else math.inf)
    if not model.has.approximates:
        return seconds
    return _MODES * seconds + _REDUCED_SOLVE * _condition_count(problem) * model.cost().seconds


def _searches(problem: Problem) -> bool:
    return bool(problem.vary.blocks)


def _memory_bytes(problem: Problem, antenna: Antenna, directions: int) -> int:
    solve = field_model_of(problem, antenna).cost(antenna.port_count).memory_bytes
    matrices = 32 * min(antenna.port_count * directions, _DENSE_TERMS) if _searches(problem) else 0
    population = _population_bytes(problem, antenna.port_count)
    return _BASE_BYTES + solve + _BYTES_A_DIRECTION * directions + matrices + population


def _genes(problem: Problem, count: int) -> int:
    """At most: ties between elements make them fewer."""
    vary = problem.vary
    each = {"none": 0, "complex": 2}.get(vary.weights, 1) + 2 * bool(vary.position)
    return count * each + len(variables_of(problem))


def _population_bytes(problem: Problem, count: int) -> int:
    """A convex search keeps no population, whatever the file says."""
    if not METHOD_TRAITS[problem.solve.method].takes_fitness or not _searches(problem):
        return 0
    return (problem.solve.population or _USUAL_POPULATION) * _genes(problem, count) * _BYTES_A_GENE


def _search_seconds(problem: Problem, model: FieldModel, directions: int, solve_s: float) -> float:
    """The constants were fitted to a few runs; how soon a search settles cannot be known before it."""
    solve = problem.solve
    vary = problem.vary
    count = model.antenna.port_count
    generations = 100 if solve.generations is None else solve.generations
    designs = (solve.population or _USUAL_POPULATION) * (1 + generations)
    stepped = vary.phase_bits or vary.amplitude_step_db or vary.position
    genes = _genes(problem, count)
    design_s = _design_seconds(problem, model, directions)
    if vary.changes_sizes:
        seconds = sizing_seconds(problem, solve_s)
    elif METHOD_TRAITS[solve.method].evolves:
        solves = model.has.solves_each_design or vary.position
        seconds = designs * (5e-5 + 1e-7 * genes + design_s + (solve_s if solves else 0))
    elif vary.places_freely:
        seconds = solve.seconds or min(0.3 * count, _WORK_BUDGET_S) + 30 * solve_s
    elif vary.weights in ("complex", "amplitude") and not stepped:
        descent_s = _DESCENT_DESIGNS * (3e-4 + design_s)
        seconds = 4e-7 * directions * genes**2 if genes <= MOST_CONE_GENES else descent_s
    else:
        budget_s = _WORK_BUDGET_S + _WALK_DESIGNS * design_s
        moves_s = 100 * solve_s if vary.position else 0
        seconds = solve.seconds or min(1e-4 * count * directions, budget_s) + moves_s
    return min(seconds, solve.seconds or math.inf)


def refuse_too_large(problem: Problem, antenna: Antenna) -> None:
    """Raise InputError if the pattern needs too many directions, or the run more memory than there is."""
    directions = direction_count(problem, antenna)
    if directions > MAX_DIRECTIONS:
        size_wl = np.ptp(antenna.hull_wl, axis=0).max()
        fewer = "Judge a cut" if cut_range(problem.pattern) is None else "Narrow pattern.range"
        raise Mistake(
            spacing_key(problem),
            f"the antenna is {size_wl:,.0f} wavelengths across, so its pattern needs {directions:,} "
            f"directions (about {_BYTES_A_DIRECTION * directions / 1e9:,.0f} GB), and the limit is "
            f"{MAX_DIRECTIONS:,}. {fewer}, use fewer frequencies and scans, or check the lengths: "
            "a bare number is in wavelengths",
        )
    _refuse_unsolvable(problem, antenna)
    needed = _memory_bytes(problem, antenna, directions)
    available = _available_bytes()
    if needed > max(available, _ALWAYS_TRIED_BYTES):
        is_crowded = 2 * _population_bytes(problem, antenna.port_count) > needed
        raise Mistake(
            "solve.population" if is_crowded else size_key(problem),
            f"the run needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB are allowed "
            f"here. Use {'a smaller population' if is_crowded else 'fewer elements or segments'}, "
            "or a larger machine",
        )


def _refuse_unsolvable(problem: Problem, antenna: Antenna) -> None:
    """Past the full solve's limit only the structured solver is left."""
    if not model_has(problem).wires or antenna.whole:
        return
    segments = segment_count(problem)
    if segments > engine.MAX_UNKNOWNS and (reason := obstacle(antenna)):
        raise Mistake(
            size_key(problem),
            f"{too_many_segments(segments)}. The structured solver cannot take its place: {reason}. "
            'Use fewer elements or segments, or solve.model = "analytic"',
        )


def _available_bytes() -> float:
    available = engine.memory_bytes() or math.inf
    try:
        import resource
    except ImportError:
        return available
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min([available, *(cap for cap in caps if cap != resource.RLIM_INFINITY)])
