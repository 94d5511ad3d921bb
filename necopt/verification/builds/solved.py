"""Tally builds of a deck whose sizes err. Each is a new antenna, and so takes a solve of its own."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from necopt.design.design import Design
from necopt.errors import NecoptError
from necopt.metrics.domains import Direction
from necopt.metrics.terms import TINY
from necopt.problem.assembly.setup import Setup, build, with_parts
from necopt.problem.layout import symbols_of
from necopt.problem.problem import Problem
from necopt.problem.schema.goal import Tolerance
from necopt.problem.sizes import stated, with_sizes
from necopt.verification.builds.sampler import BuildSampler
from necopt.verification.builds.tally import Tallies, Tally
from necopt.verification.judge import Judge, design_of
from necopt.verification.result import Result
from necopt.verification.verdict import OBJECTIVE, Reached, worst_figures

_BATCH = 25
"""Builds that a worker is given at once."""
_BATCHES = 4
"""Batches between two looks at the clock."""
_BROKEN = 2.0
"""A build that cannot be solved counts as this many times the limit, or the nominal ratio."""


def tally_solved_builds(setup: Setup, result: Result, seed: int, stop: Callable[[], bool]) -> Tallies:
    """Each figure's tally under the setup's conditions and errors."""
    errors = setup.problem.tolerance
    assert errors is not None
    nominal = worst_figures(Judge(setup, design_of(setup, result)).verdicts(setup.conditions))
    limited = {each.stated.id for key, each in nominal.items() if key != OBJECTIVE}
    if nominal[OBJECTIVE].stated.id in limited:
        del nominal[OBJECTIVE]
    tallies = {key: _tally(each, errors.trials) for key, each in nominal.items() if not each.stated.is_guard}
    builds = _builds(setup, result, seed)
    job = partial(
        _ratios, setup.problem, [(each.point.frequency_mhz, each.beam) for each in setup.conditions]
    )
    done = 0
    while done < errors.trials and not stop():
        batches = [list(islice(builds, _BATCH)) for _ in range(_BATCHES)]
        for batch, answers in zip(batches, setup.mapper(job, batches)):
            for ratios in [{}] * len(batch) if isinstance(answers, NecoptError) else answers:
                for key, tally in tallies.items():
                    broken = _BROKEN * max(tally.limit or 0, tally.nominal), _BROKEN
                    ratio, share = ratios.get(key, broken)
                    tally.add(np.array([ratio]), slice(done, done + 1))
                    if tally.limit is not None:
                        tally.test(np.array([share]), slice(done, done + 1))
                done += 1
    return Tallies(list(tallies.values()), done)


def _tally(nominal: Reached, trials: int) -> Tally:
    tally = Tally(nominal.stated, trials)
    tally.nominal = nominal.ratio
    if nominal.key != OBJECTIVE:
        tally.limit = (nominal.ratio + TINY) / (nominal.share + TINY)
    return tally


def _builds(setup: Setup, result: Result, seed: int) -> Iterator[Design]:
    """The sources err as they do on the linear model, and each symbol or part by a Gaussian of its own."""
    errors = setup.problem.tolerance
    assert errors is not None
    symbols = symbols_of(setup.problem)
    of_parts = dict(_part_errors(setup.problem, errors))
    sampler = BuildSampler(setup.problem, setup.exact_model, result.weights, (), seed)
    random = np.random.default_rng(seed)
    builds = sampler.draw(errors.trials)
    antenna = setup.antenna
    misplaced_wl = (
        np.zeros((errors.trials, antenna.count, 3)) if builds.offsets_wl is None else builds.offsets_wl
    )
    all_moves_wl = result.positions_wl - antenna.port_positions_wl + misplaced_wl[:, antenna.owners]
    for weights, moves_wl in zip(builds.weights, all_moves_wl):
        sizes = {
            name: random.normal(symbols[name.lower()], spread) for name, spread in errors.symbols.items()
        }
        sizes |= {name: abs(random.normal(*normal)) for name, normal in of_parts.items()}
        yield Design(weights, moves_wl, result.load_ohms, sizes)


def _part_errors(problem: Problem, errors: Tolerance) -> Iterator[tuple[str, tuple[float, float]]]:
    """Each key of a part that errs, with its mean and its deviation."""
    for part, keys in errors.parts.items():
        for key, spread in keys.items():
            [mean] = stated(problem, name := f"parts.{part}.{key}")
            yield name, (mean, mean * float(spread.rstrip("%")) / 100 if isinstance(spread, str) else spread)


def _ratios(
    problem: Problem, places: Sequence[tuple[float, Direction | None]], builds: Sequence[Design]
) -> list[dict[Hashable, tuple[float, float]]]:
    """The job that a worker is given. It finds each build's ratios, and their shares of any limit."""
    found: list[dict[Hashable, tuple[float, float]]] = []
    nominal = build(problem)
    for design in builds:
        try:
            is_of_parts = nominal.antenna.circuit and all(name.startswith("parts.") for name in design.sizes)
            setup = (
                with_parts(nominal, design.sizes) if is_of_parts else build(with_sizes(problem, design.sizes))
            )
            judge = Judge(setup, design)
            verdicts = (
                Judge(setup, design, judge.model.radiate_from_kept) if is_of_parts else judge
            ).verdicts([setup.condition(*place) for place in places])
            found.append({key: (each.ratio, each.share) for key, each in worst_figures(verdicts).items()})
        except NecoptError:
            found.append({})
    return found
