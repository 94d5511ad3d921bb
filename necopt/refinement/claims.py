"""What a result may say of all other designs, and what it assumed on the way."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.metrics.domains.cut import Cut, Spans
from necopt.metrics.figures import TAPER_EFFICIENCY
from necopt.metrics.solved import true_ratio
from necopt.metrics.terms import PEAK_RULE, Goal, Term, from_db, to_db
from necopt.problem.assembly.goal import widest_beam_lobes
from necopt.problem.assembly.main_lobe import span
from necopt.problem.assembly.setup import Setup
from necopt.problem.figures import aims_at, has_peak_rule, objective_of, states_peak_rule
from necopt.refinement.trial import Trial
from necopt.search.continuous.relaxation import relax
from necopt.search.proof import OPTIMAL_WITHIN_DB, Proof
from necopt.verification.builds.allowance import is_robust
from necopt.verification.measure import level_of, reference_power
from necopt.verification.result import Result, Search
from necopt.verification.verify import has_null_beam

_BINDS_DB = 0.02
"""A figure this near to its limit is held back by it."""
_NOTABLE_RISE_DB = 1.0
"""Without the peak rule, a peak so far above the beam direction is worth a sentence."""
_DIGITS = 4
_HALF_POWER_DB = float(to_db(0.5**0.5))


def _is_assumed(term: Term, trial: Trial) -> bool:
    """Does the term depend on where the main lobe was placed?"""
    lobe = next(iter(trial.sampling.lobes.values()))
    if term.subject == "sidelobes":
        return lobe.edges is not None
    return term.subject == "width" and (lobe.half_power is not None or lobe.flanks is not None)


def _binds(term: Term, trial: Trial) -> bool:
    radiation = next(each for at, each in trial.solved.items() if at.point == term.top.probe.point)
    return term.limit is None or true_ratio(term, radiation, {}) > term.limit * from_db(-_BINDS_DB)


def _whatever_the_lobe(trial: Trial) -> Proof:
    """What can be proved without the limits that depend on the main lobe, and so holds wherever it ends."""
    if any(lobe.tops is not None for lobe in trial.sampling.lobes.values()):
        return Proof()  # Every level was taken against a lobe's top.
    terms = trial.on_fields.goal.terms
    assumed = [term for term in terms if _is_assumed(term, trial)]
    limits = [term for term in assumed if term.limit is not None]
    if trial.found.proof.kind == "infeasible" and not limits:
        return trial.found.proof
    # A bound that leaves out a limit which binds would fall short of the design.
    is_hopeless = trial.found.proof.kind != "infeasible" and any(_binds(term, trial) for term in assumed)
    if (
        is_hopeless
        or trial.found.proof.kind == "exhaustive"
        or trial.on_fields.expired()
        or not trial.on_fields.is_exact
    ):
        return Proof()
    others = Goal(tuple(term for term in terms if term.stated and term not in limits))
    return relax(trial.on_fields.variant(goal=others)).proof


def _beam_ends(setup: Setup, cut: Cut, beam: float) -> list[float]:
    """Where the search counted the level as a sidelobe, even if the main lobe reached that far."""
    lobes = widest_beam_lobes(setup.problem, setup.antenna.count)
    return sorted(cut.values(cut.lobes_away(beam, lobes)).tolist())


def _regions(trial: Trial, with_flanks: bool) -> Iterator[dict[str, Any]]:
    """For each condition, what the search fixed of the main lobe, as plain data."""
    domain = trial.setup.domain
    for condition, lobe in trial.sampling.lobes.items():
        found: dict[str, Any] = {}
        beam: Any = condition.beam
        if isinstance(domain, Cut):
            if lobe.edges is not None and isinstance(lobe.sidelobes, Spans):
                found["sidelobes"] = lobe.sidelobes.intervals
            elif lobe.sidelobes is None and aims_at(trial.setup.problem, "sidelobes"):
                found["beam_ends_by"] = _beam_ends(trial.setup, domain, beam)
            if lobe.half_power is not None:
                up, down = lobe.half_power
                found["half_power"] = beam - down, beam + up
        else:
            found = {"sidelobes_beyond": lobe.edges, "half_power_within": lobe.half_power}
        if lobe.tops is not None:
            found["lobe_peaks"] = domain.values(lobe.tops)
        if lobe.flanks is not None and with_flanks:
            found["half_power_shares"] = lobe.flanks / span(lobe.flanks)
        data = {
            key: (np.round(values, _DIGITS) + 0.0).tolist()
            for key, values in found.items()
            if values is not None and len(values)
        }
        if data:
            yield {"where": condition.label, "unit": domain.unit, **data}


def _of_the_goal(trial: Trial, is_met: bool) -> Proof:
    """The trial's proof as it bears on the stated goal, where the search lowered a stand-in for that."""
    proof = trial.found.proof
    goal = objective_of(trial.setup.problem)
    if goal.quantities is not None or (not is_met and proof.kind != "optimal"):
        return proof
    flanks = next(iter(trial.sampling.lobes.values())).flanks
    if flanks is None or proof.bound is None or proof.bound <= _HALF_POWER_DB:
        return Proof()
    # No design has fallen to half power at the flanks, so none is as narrow as they are apart.
    return Proof("optimal", float(to_db(span(flanks))))


def with_claims(trial: Trial, result: Result) -> Result:
    """The result with what its verified figures uphold of the proof, and the region that this covers."""
    is_met = result.status == "met"
    term = next(term for term in trial.on_fields.goal.terms if term.limit is None)
    reached_db = float(to_db(objective_of(trial.setup.problem).scale.ratio(result.objective.reached)))
    proof = Proof() if has_null_beam(result) else _of_the_goal(trial, is_met)
    if is_robust(result.problem) and (trial.sampling.margins != {} or proof.kind != "infeasible"):
        proof = Proof()  # What was proved with room for errors is not about the problem as stated.
    bound = proof.bound if is_met else None
    if bound is not None and reached_db < bound - OPTIMAL_WITHIN_DB:
        bound = None  # The design's own main lobe is wider than the one that was bounded.
    # An enumeration judges on a grid, which flatters every design. Its choice must be as good in truth.
    chosen = trial.found.best
    is_best = chosen.violation == 0 and reached_db < chosen.objective + OPTIMAL_WITHIN_DB
    upheld = {
        "exhaustive": is_best if is_met else chosen.violation > 0,
        "optimal": bound is not None and reached_db < bound + OPTIMAL_WITHIN_DB,
        "infeasible": not is_met,
    }
    kind: Any = proof.kind if upheld.get(proof.kind or "", True) else None
    regions = tuple(_regions(trial, bound is not None)) if kind or bound is not None else ()
    is_of_a_term = objective_of(trial.setup.problem).quantities is not None
    if regions and (kind == "infeasible" or (kind == "optimal" and is_of_a_term)):
        wider = _whatever_the_lobe(trial)
        if kind == "infeasible" and wider.kind == kind:
            regions = ()
        elif kind == "infeasible":
            kind = "infeasible_in_region"
        elif wider.bound is not None and reached_db < wider.bound + OPTIMAL_WITHIN_DB:
            bound = wider.bound
            regions = ()
    shown = None if bound is None or term.stated is None else term.stated.value(from_db(bound))
    notes = (*_width_note(trial), *_peak_note(trial, result), *_mesh_note(trial))
    search = replace(result.search, proof=kind, proof_region=regions, notes=notes)
    return replace(
        result,
        search=_with_efficiency_rule(trial, result, search),
        objective=replace(result.objective, bound=shown),
    )


def _width_note(trial: Trial) -> Iterator[str]:
    """Say so if the beam was not let widen, though that would have lowered its sidelobes."""
    edges = next(iter(trial.sampling.lobes.values())).edges
    if (
        edges is None
        or not trial.sampling.holds_width
        or not trial.task.space.genes
        or trial.task.has_fitness
    ):
        return
    if trial.setup.problem.pattern.is_split:
        yield (
            "No stated limit sets the main lobes' width, so they were kept about as wide as the start "
            "design's; pattern.sidelobes_beyond changes that."
        )
        return
    least, most = (f"{each:.3g}" for each in (edges.min(), edges.max()))
    distance = f"{least if least == most else f'{least} to {most}'} {trial.setup.domain.unit}"
    yield (
        f"No stated limit sets the beam's width, so the sidelobes were taken to begin {distance} from the "
        "beam; pattern.sidelobes_beyond changes that."
    )


def _rise_db(trial: Trial) -> float:
    """How far the pattern rises above the beam direction within its range, where the peak rule would act."""
    radiation = trial.solved[trial.setup.conditions[0]]
    level = level_of(trial.setup.problem, radiation)
    highest = level(trial.setup.domain.whole().peaks(level)).max()
    return float(to_db(np.sqrt(highest / reference_power(trial.setup.problem, radiation))))


def _peak_note(trial: Trial, result: Result) -> Iterator[str]:
    """Where the peak rule holds a design back, or where without it the pattern peaks elsewhere."""
    problem = trial.setup.problem
    if states_peak_rule(problem) or problem.pattern.reference_beam is None:
        return
    rule = next((each for each in result.requirements if each.id == PEAK_RULE), None)
    if rule and rule.reached > rule.wanted - _BINDS_DB:
        yield (
            f"The default rule that the pattern peaks within {rule.wanted:g} dB of the beam direction binds "
            "here; goal.max_peak_above_beam_db loosens it."
        )
    elif not has_peak_rule(problem) and (rise_db := _rise_db(trial)) > _NOTABLE_RISE_DB:
        yield (
            f"The pattern peaks {rise_db:.1f} dB above the beam direction; goal.max_peak_above_beam_db "
            "limits that."
        )


def _mesh_note(trial: Trial) -> Iterator[str]:
    if any(each.point.is_finer for each in trial.sampling.added):
        yield "The search, and any proof, took both meshes; solve.finer_mesh changes that."


def _with_efficiency_rule(trial: Trial, result: Result, search: Search) -> Search:
    """If the rule held the search back, its proof covers only the designs that keep the rule."""
    setup = trial.setup
    is_listed = any(each.id == TAPER_EFFICIENCY.id for each in result.requirements)
    is_assumed = is_listed or not trial.task.has_fitness
    if not (setup.has_efficiency_rule and trial.sampling.holds_efficiency and is_assumed):
        return search
    note = (
        f"The default rule that the taper efficiency is at least {setup.least_efficiency:.3g} binds here. "
        "Without it the design is superdirective; goal.min_taper_efficiency changes it."
    )
    return replace(search, notes=(*search.notes, note), held_efficiency=setup.least_efficiency)
