"""The front of a trade-off by a population, or by trying every design."""

from dataclasses import replace
from functools import partial

import numpy as np

from necopt.arrays import Floats
from necopt.design.encoding import Encoding
from necopt.fields.model import FieldModel
from necopt.fields.probes import Probe
from necopt.metrics.domains.cut import Cut
from necopt.metrics.figures import Figure
from necopt.metrics.terms import Goal, Powers, Quantity, Term, to_db
from necopt.problem.assembly.domain import Condition, stated_sidelobes
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import improved_figures
from necopt.running.run import Run, settings_of
from necopt.search.evolutionary.nsga2 import MOST_ENUMERATED, ExhaustiveFront, Nsga2, undominated
from necopt.search.front_task import (
    FrontTask,
    Measure,
    OwnSidelobes,
    RealSidelobes,
    half_power_widths,
    ray_samples,
)
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.verification.builds.allowance import allow_for_errors
from necopt.verification.result import Result, Search

MOST_POINTS = 40
"""Each costs a verification."""

_CUT_FINENESS = 3.0
"""Nothing tightens the grid afterwards, so it starts finer where that is cheap."""


def _terms(setup: Setup, condition: Condition) -> list[Term]:
    """The limits, and the traded sidelobes and gain as objectives."""
    problem = setup.problem
    domain = setup.domain
    stated = stated_sidelobes(problem, domain, condition.beam)
    terms = setup.terms(condition, stated or domain.whole(), whole_peak=True)
    found = [term for term in terms if term.limit is not None]
    found += [terms.figure(each) for each in improved_figures(problem) if each.quantities]
    if stated is not None:
        return found
    assert condition.beam is not None
    own: Quantity
    if isinstance(domain, Cut):
        directions, beam_row = domain.ordered(condition.beam, _CUT_FINENESS)
        own = RealSidelobes(terms.sampler.reference.at(directions).probe, "beyond_minima", beam_row=beam_row)
    else:
        own = OwnSidelobes.around(terms.sampler.reference.probe, domain.rays(condition.beam), domain)
    return [replace(term, top=own) if term.subject == "sidelobes" else term for term in found]


def _worst_db(terms: list[Term], powers: Powers, _: Floats) -> Floats:
    return to_db(np.max([term.worst(powers) for term in terms], axis=0))


def front_task(setup: Setup, field_model: FieldModel) -> FrontTask:
    problem = setup.problem
    first = setup.conditions[0]
    goal = Goal(tuple(term for each in setup.conditions for term in _terms(setup, each)))
    goal = allow_for_errors(
        problem, field_model, goal.resampled(_CUT_FINENESS) if isinstance(setup.domain, Cut) else goal
    )
    probes: list[Probe] = []

    def measure_of(figure: Figure) -> Measure:
        if figure.subject == "count":
            return lambda _, on: on
        if figure.subject != "width":
            return partial(
                _worst_db, [term for term in goal.terms if term.limit is None and term.figure == figure.id]
            )
        assert first.beam is not None
        distances, directions = ray_samples(setup.domain.rays(first.beam))
        probes.append(Probe("field", first.point, directions, problem.pattern.polarisation))
        return lambda powers, _: half_power_widths(powers[probes[0]], distances)

    chosen = list(map(measure_of, improved_figures(problem)))
    return FrontTask(field_model, Encoding(setup.controls), goal, chosen, probes)


def _spread_out(figures: Floats, count: int) -> list[int]:
    """Rows of a front (K, F): the best in each figure, and then always the one farthest from those taken."""
    scaled = figures / np.maximum(np.ptp(figures, axis=0), 1e-12)
    taken = list(dict.fromkeys(figures.argmin(axis=0).tolist()))
    while len(taken) < min(count, len(figures)):
        taken.append(int(np.linalg.norm(scaled[:, None] - scaled[taken], axis=2).min(axis=1).argmax()))
    return taken


def trace_by_population(run: Run, designs: ArrayDesigns) -> tuple[list[Result], Search]:
    """The verified points of what the search took for the front."""
    problem = designs.problem
    field_model = designs.model
    task = front_task(designs.setup, field_model)
    solve = problem.solve
    free = solve.method == "auto" and not (solve.options or solve.population) and solve.generations is None
    small = task.space.size <= MOST_ENUMERATED and not field_model.has.solves_each_design
    method = (ExhaustiveFront if free and small else Nsga2)(task, settings_of(problem))
    last = run.search(method)
    if not last.state:
        return [designs.verify(designs.judge(task.design(task.best.genome)))], Search(method.name)
    search = Search(method.name, proof=last.found.proof.kind)
    figures = last.state["figures"]
    best = undominated(figures)
    most = max(MOST_POINTS, solve.population or 0) * (3 if search.proof == "exhaustive" else 1)
    genomes = last.state["genomes"][best[_spread_out(figures[best], most)]]
    with run.stage("verification"):
        return [designs.verify(designs.judge(task.design(genome))) for genome in genomes], search
