"""The mistakes that a run would find only once it makes its method, found before the search."""

from necopt.design.encoding import Encoding
from necopt.metrics.terms import Goal
from necopt.problem.assembly.fitness import fitness_mistake
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import aims_at, improved_figures
from necopt.problem.messages import Mistake, blaming
from necopt.problem.problem import Problem
from necopt.running.run import settings_of
from necopt.search.auto import Fixed, choose_custom_method, choose_method
from necopt.search.evolutionary.nsga2 import Nsga2
from necopt.search.front_task import FrontTask
from necopt.search.loop import Settings
from necopt.search.methods import METHOD_TRAITS
from necopt.search.task import ArrayTask, Fitness
from necopt.study.candidates.cancelled_beam import refuse_cancelled_beam
from necopt.study.candidates.encoding import encoding_of


def sweeps(problem: Problem, encoding: Encoding) -> bool:
    """Is a trade-off's front traced by ordinary runs?"""
    return METHOD_TRAITS[problem.solve.method].improves_one and not encoding.space.discrete.any()


def refuse_search(setup: Setup, has_objective: bool = False) -> None:
    """Raise InputError if the controls, the fitness, the method or its options do not fit the problem."""
    problem = setup.problem
    encoding = encoding_of(setup)
    settings = settings_of(setup.problem)
    if not has_objective and (mistake := fitness_mistake(problem)):
        raise Mistake(*mistake, problem.name)
    if aims_at(problem, "width") and problem.pattern.beam is None:
        raise Mistake(
            "goal.minimize", 'a shaped beam has no "beamwidth" to narrow. Name another figure', problem.name
        )
    # A method checks its task as it is made and evaluates nothing yet, so an empty goal will do.
    unused = Fitness((), lambda _, weights, __: abs(weights[:, 0]))
    field_model = setup.field_model.for_search(setup.controls.driven, switched=False)
    task = ArrayTask(
        field_model, encoding, Goal(()), unused if has_objective or problem.goal.fitness else None
    )
    with blaming(place=problem.name):
        if not has_objective:
            refuse_cancelled_beam(setup, encoding)
        if problem.goal.trade_off:
            _refuse_trade_off(problem, task, settings)
        elif has_objective:
            choose_custom_method(problem.solve.method, task, settings, task.space.start)
        elif problem.solve.method != "auto" or task.fitness or not task.space.discrete.any():
            choose_method(problem.solve.method, task, settings)
        else:
            Fixed(task, settings)  # Choosing among the discrete methods needs a solve, and none has options.


def _refuse_trade_off(problem: Problem, task: ArrayTask, settings: Settings) -> None:
    if any(each.subject == "width" for each in improved_figures(problem)) and problem.pattern.beam is None:
        raise Mistake("goal.trade_off", 'a shaped beam has no "beamwidth" to trade. Name another figure.')
    if not task.space.genes:
        raise Mistake("goal.trade_off", "nothing may change. Set vary.weights or vary.position.")
    if not METHOD_TRAITS[problem.solve.method].takes_fitness and not task.encoding.is_linear:
        raise Mistake(
            "solve.method",
            '"convex" needs continuous complex or amplitude weights on fixed positions. '
            'Use "auto" or "nsga2".',
        )
    if sweeps(problem, task.encoding):
        Fixed(task, settings)
    else:
        Nsga2(FrontTask(task.field_model, task.encoding, task.goal, [], []), settings)
