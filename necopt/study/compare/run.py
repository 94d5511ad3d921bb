"""The same weights under the analytic model and under MoM."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from necopt.arrays import Complexes
from necopt.errors import InputError
from necopt.fields.radiation import Radiation
from necopt.geometry.directions import angles_deg
from necopt.problem.build.antenna import build_antenna, driven_ports
from necopt.problem.build.controls import with_fixed_loads
from necopt.problem.build.domain import direction_text
from necopt.problem.build.setup import Setup, build
from necopt.problem.figures import limits_of, objective_of
from necopt.problem.layout import layout_wl
from necopt.problem.problem import Problem
from necopt.problem.schema.solve import Solve
from necopt.study import measure, methods
from necopt.study.band.holding import hold_across_band
from necopt.study.band.study import BAND, at_frequencies, band_warnings
from necopt.study.compare.correction import corrected_weights
from necopt.study.compare.features import null_shifts
from necopt.study.imported import with_import_checks
from necopt.study.model_checks import QUICK_S, ModelChecks, check_design
from necopt.study.result import Requirement, Result, Search
from necopt.study.solver_check import with_solver_check
from necopt.study.stored import result_data
from necopt.study.verify import solve_design, verify

FORMAT = 1
COMPARISON_FILE = "comparison.json"

Fate = Literal["survives", "lost", "never_met", "gained", "met", "unmet"]


@dataclass(frozen=True)
class Finding:
    """One requirement under each model. The analytic model has no ports, so it cannot judge those on VSWR."""

    analytic: Requirement | None
    mom: Requirement
    corrected: Requirement | None = None

    @property
    def fate(self) -> Fate:
        if self.analytic is None:
            return "met" if self.mom.met else "unmet"
        if self.analytic.met:
            return "survives" if self.mom.met else "lost"
        return "gained" if self.mom.met else "never_met"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A design under the analytic model and under MoM.

    `compare` returns one.

    Attributes
    ----------
    analytic, mom : Result
        The same weights without coupling and with it.
    corrected : Result or None
        The weights that restore the design under MoM, if they were asked for.
    findings : tuple of Finding
        Each requirement as `analytic`, `mom` and `corrected` found it, and its `fate`.
    beams_deg : mapping of str to (float, float)
        Theta and phi of the beam's true peak, by the names in `outcomes`.
    null_shifts : mapping of str to mapping
        For "mom" and "corrected", how far each point null has moved, in the pattern's unit.
    trust : ModelChecks
        The checks of the MoM model.
    warnings : tuple of str
        Reasons to doubt the design or the model.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
    >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
    >>> [finding.fate for finding in comparison.findings]
    ['survives', 'survives']
    """

    analytic: Result
    mom: Result
    corrected: Result | None
    findings: tuple[Finding, ...]
    beams_deg: Mapping[str, tuple[float, float]]
    null_shifts: Mapping[str, Mapping[str, float | None]]
    trust: ModelChecks
    warnings: tuple[str, ...]

    @property
    def outcomes(self) -> dict[str, Result]:
        """The results by name: "analytic", "mom" and, if there is one, "corrected"."""
        named = {"analytic": self.analytic, "mom": self.mom, "corrected": self.corrected}
        return {name: outcome for name, outcome in named.items() if outcome}

    @property
    def status(self) -> Literal["met", "unmet"]:
        """``"met"`` or ``"unmet"`` under MoM, with the corrected weights if there are any."""
        return (self.corrected or self.mom).status

    def to_dict(self) -> dict[str, Any]:
        """The content of comparison.json.

        Returns
        -------
        dict
            The requirements and the figures under each model.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
        >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
        >>> list(comparison.to_dict()["models"])
        ['analytic', 'mom']
        """
        stored = {name: result_data(outcome) for name, outcome in self.outcomes.items()}
        return {
            "format": FORMAT,
            "status": self.status,
            "requirements": [_finding_data(finding) for finding in self.findings],
            "models": {
                name: {
                    "status": data["status"],
                    "metrics": data["metrics"],
                    "beam_deg": self.beams_deg[name],
                    "null_shifts": dict(self.null_shifts.get(name, {})),
                    "elements": data["elements"],
                }
                for name, data in stored.items()
            },
            "trust": self.trust.to_dict(),
            "warnings": self.warnings,
            "versions": stored["mom"]["versions"],
            "problem": stored["mom"]["problem"],
        }

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the comparison's folder, with comparison.json and the report.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
        >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
        >>> comparison.save("out")
        >>> Path("out/comparison.json").exists()
        True
        """
        methods.bound.save_comparison(self, Path(folder), force)

    def _repr_html_(self) -> str:
        return methods.bound.comparison_html(self)

    def __repr__(self) -> str:
        kept = sum(finding.mom.met for finding in self.findings)
        return (
            f"<Comparison {self.status}: MoM meets {kept} of {len(self.findings)} requirements uncorrected>"
        )


def _finding_data(finding: Finding) -> dict[str, Any]:
    asked = {key: getattr(finding.mom, key) for key in ("name", "relation", "wanted", "unit")}
    found = {
        name: each and {key: each[key] for key in ("reached", "met", "where")}
        for name, each in asdict(finding).items()
    }
    return asked | {"fate": finding.fate} | found


def contrast(
    design: Problem | Result,
    weights: Complexes | None = None,
    dipole: Mapping[str, object] | None = None,
    correct: bool = False,
    quick: bool = False,
) -> Comparison:
    """Compare a result's design or a problem's start, or `weights` (N,) on its antenna."""
    problem = design if isinstance(design, Problem) else design.problem
    if problem.tunes_deck:
        raise InputError(
            "a tuned deck has no analytic design to compare. Check it with `necopt simulate --refine`."
        )
    if correct and weights is None and isinstance(design, Result) and _allows_for_coupling(design):
        raise InputError(
            "these weights were found under MoM, so they allow for coupling already. Leave out --correct."
        )
    fixed = _as_built(design)
    wired = _wired(fixed, dipole or {})
    ideal, coupled = build(ideal_problem(fixed)), build(wired)
    if weights is None:
        weights = design.weights if isinstance(design, Result) else ideal.start_weights
    weights = (weights + 0j) * driven_ports(problem, ideal.antenna)
    if not weights.any():
        raise InputError("weights: only failed elements have a weight. Drive at least one that works.")

    setups, solved = {"analytic": ideal, "mom": coupled}, {}
    for name, setup in setups.items():
        solved[name] = solve_design(setup, weights)
    outcomes = {name: verify(setup, weights, None, solved[name]) for name, setup in setups.items()}
    if correct:
        better = _corrected(ideal, coupled, outcomes["analytic"])
        setups["corrected"] = build(_starting_from(wired, better))
        solved["corrected"] = solve_design(setups["corrected"], better)
        outcomes["corrected"] = verify(setups["corrected"], better, None, solved["corrected"])
    last = list(outcomes)[-1]
    outcomes[last] = with_solver_check(setups[last], outcomes[last])
    if problem.is_imported:
        outcomes[last] = with_import_checks(setups[last], outcomes[last])
        trust = ModelChecks(problem.frequency_mhz, 0, 0, skipped="imported patterns have no segments")
    else:
        trust = check_design(setups[last], outcomes[last], QUICK_S if quick else np.inf)
    warnings = (*outcomes[last].warnings, *trust.warnings)
    details = {**outcomes[last].details, **({} if problem.is_imported else {"trust": trust.to_dict()})}
    if BAND in details:
        warnings += tuple(band_warnings(details[BAND], outcomes[last]))
    if correct:
        warnings += _hardware_warnings(problem)
        details["correction"] = {"analytic_weights": _pairs(weights)}
    outcomes[last] = replace(outcomes[last], details=details, warnings=warnings, search=Search())
    beams_deg, shifts = _features(ideal, {name: next(iter(each.values())) for name, each in solved.items()})
    findings = tuple(_findings(outcomes))
    return Comparison(
        outcomes["analytic"],
        outcomes["mom"],
        outcomes.get("corrected"),
        findings,
        beams_deg,
        shifts,
        trust,
        warnings,
    )


def _corrected(ideal: Setup, coupled: Setup, analytic: Result) -> Complexes:
    """The corrected weights. In a continuous band, the frequencies at which they miss join the fit."""

    def fitted(seen_ideal: Setup, seen_coupled: Setup) -> Complexes:
        return corrected_weights(seen_coupled, analytic, solve_design(seen_ideal, analytic.weights))

    def refitted(frequencies_mhz: list[float], _: Result) -> Result:
        seen = at_frequencies(coupled, frequencies_mhz)
        weights = fitted(at_frequencies(ideal, frequencies_mhz), seen)
        return verify(replace(seen, problem=coupled.problem), weights)

    if not coupled.problem.pattern.has_continuous_band:
        return fitted(ideal, coupled)
    first = refitted([each.point.frequency_mhz for each in coupled.conditions], analytic)
    return hold_across_band(first, refitted, lambda: False, with_objective=False).weights


def _pairs(weights: Complexes) -> Any:
    return np.column_stack([weights.real, weights.imag]).tolist()


def _allows_for_coupling(outcome: Result) -> bool:
    was_searched = outcome.problem.vary.changes_array
    return outcome.field_model.has.coupling and (was_searched or "correction" in outcome.details)


def _as_built(design: Problem | Result) -> Problem:
    """The problem with nothing left to search for, and its elements where the design has them."""
    problem, start = design if isinstance(design, Problem) else design.problem, {}
    if isinstance(design, Result) and problem.vary.position:
        start = {"moves": (design.positions_wl - layout_wl(problem.array)).tolist()}
    if problem.vary.loads:
        antenna = build_antenna(design) if isinstance(design, Problem) else design.antenna
        problem = with_fixed_loads(problem, antenna.load_ohms)
    solve = dict.fromkeys(Solve.model_fields) | {"model": problem.solve.model}
    fixed = problem.replace(
        vary=None, tolerance=None, start=start, solve=solve, goal={"fitness": None, "trade_off": None}
    )
    is_steered = problem.pattern.scan or problem.feed.delay or problem.feed.steer == "element"
    if is_steered and problem.vary.phase_bits:
        if problem.goal.minimize == "active":
            fixed = fixed.replace(goal={"minimize": None})
        # The shifters are built too, and every scan goes through their steps.
        return fixed.replace(vary={"weights": "phase", "phase_bits": problem.vary.phase_bits})
    return fixed


def _wired(problem: Problem, dipole: Mapping[str, object]) -> Problem:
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


def ideal_problem(problem: Problem) -> Problem:
    """The problem under the analytic model, less what that cannot judge."""
    # The array factor of imported ports has no polarisation either.
    lacks = ("ports", "incident", *(("polarisation", "input", "sphere") if problem.is_imported else ()))
    limits = [figure for figure, _ in limits_of(problem) if figure.needs in lacks]
    goal: dict[str, object] = {str(figure.limit_key): None for figure in limits}
    if objective_of(problem).needs in lacks:
        goal |= {"minimize": None, "maximize": None}
    pattern = {"polarisation": None} if problem.is_imported else {}
    return problem.replace(goal=goal, pattern=pattern, feed={"match": None}, solve={"model": "analytic"})


def _starting_from(problem: Problem, weights: Complexes) -> Problem:
    """So that the saved problem gives these weights again. A template needs the old start."""
    if problem.pattern.template_db is not None:
        return problem
    start = {"taper": None, "sidelobe_db": None, "steer": False}
    return problem.replace(
        start=start | {"amplitudes": abs(weights), "phases_deg": np.angle(weights, deg=True)}
    )


def _hardware_warnings(problem: Problem) -> tuple[str, ...]:
    vary = problem.vary
    is_free = vary.weights in ("complex", "none") and not (
        vary.phase_bits or vary.amplitude_step_db or vary.dynamic_range_db or vary.symmetric
    )
    if is_free:
        return ()
    return (
        "The correction sets the amplitude and phase of each driven element freely, which [vary] does not "
        "allow. To keep to it, run `necopt optimize --model mom` on the real elements.",
    )


def _findings(outcomes: Mapping[str, Result]) -> Iterator[Finding]:
    def same(name: str, wanted: Requirement) -> Requirement | None:
        found = outcomes[name].requirements if name in outcomes else ()
        key = wanted.name, wanted.relation, wanted.wanted
        return next((each for each in found if (each.name, each.relation, each.wanted) == key), None)

    for each in outcomes["mom"].requirements:
        yield Finding(same("analytic", each), each, same("corrected", each))


def _features(
    setup: Setup, radiations: Mapping[str, Radiation]
) -> tuple[dict[str, tuple[float, float]], dict[str, dict[str, float | None]]]:
    pattern = setup.problem.pattern
    levels = {name: measure.level_of(setup.problem, radiation) for name, radiation in radiations.items()}
    peaks = {
        name: angles_deg(measure.beam_peak(setup.domain, pattern.reference_beam, level))
        for name, level in levels.items()
    }
    designed = levels.pop("analytic")
    shifts: dict[str, dict[str, float | None]] = {name: {} for name in levels}
    for at in (null.at for null in pattern.nulls if null.at is not None):
        for name, shift in zip(levels, null_shifts(setup.domain, at, designed, list(levels.values()))):
            shifts[name][f"null at {direction_text(at)}"] = shift
    return {name: (float(theta), float(phi)) for name, (theta, phi) in peaks.items()}, shifts
