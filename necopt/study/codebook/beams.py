"""The problem of each beam of a scan. All that can be refused is refused here, before anything is searched.

The beam moves, and `sidelobes_beyond` with it. Nulls and masks stay in their directions, as a jammer or a
horizon does, so a scan can run into one.
"""

import math
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from necopt.errors import InputError
from necopt.metrics.domains import Direction
from necopt.problem.assembly.antenna import build_antenna
from necopt.problem.assembly.setup import Setup, build, build_checked
from necopt.problem.assembly.start import start_weights
from necopt.problem.figures import aims_at
from necopt.problem.messages import Mistake, shown
from necopt.problem.problem import Problem
from necopt.problem.validation.pattern import sectors
from necopt.study.candidates.preflight import refuse_search
from necopt.verification.builds.allowance import is_robust

MOST_BEAMS = 1000

_COVERED = 0.1
"""A null or a ceiling lies under a main lobe if the start design has this share of its peak power there."""
_HOPELESS = 0.5
"""Within the half-power width a search for it is not worth its time."""


@dataclass(frozen=True, eq=False)
class ScanBeam:
    """One beam: its problem as `stated`, and `cleared` of the nulls and masks that it covers."""

    angle: float
    stated: Setup
    cleared: Setup
    covered: tuple[str, ...] = ()
    """Their keys."""
    is_worth_trying: bool = False
    """Might the beam hold them all the same?"""


def checked_angles(angles: Iterable[float], key: str = "beams") -> list[float]:
    """Each angle once, in the order given."""
    found: list[float] = []
    if isinstance(angles, str) or not isinstance(angles, Iterable):
        raise InputError(f"{key}: must be a list of angles, as in range(-45, 46, 5).")
    for angle in angles:
        if isinstance(angle, bool) or not isinstance(angle, numbers.Real) or not math.isfinite(angle):
            raise InputError(f"{key}: {shown(angle)} is no angle. Give one number for each beam.")
        if len(found) == MOST_BEAMS:
            raise InputError(f"{key}: names more than {MOST_BEAMS:,} beams. Take a larger step.")
        found.append(float(angle) + 0.0)
    if not found:
        raise InputError(f"{key}: names no beam. Give at least one angle.")
    return list(dict.fromkeys(found))


def refuse_unfit(problem: Problem) -> None:
    """Raise InputError for a problem that has no codebook."""
    for key, applies, text in _unfit(problem):
        if applies:
            raise Mistake(key, text, problem.name)


def _unfit(problem: Problem) -> Iterator[tuple[str, object, str]]:
    """Each key that a codebook cannot take, whether the problem has it, and what to do."""
    vary = problem.vary
    goal = problem.goal
    built_once = "changes the antenna itself, which all beams of a codebook share. Optimise that first"
    yield "vary.symbols", vary.symbols, f"{built_once}, and use its tuned deck"
    yield "vary.frequency_mhz", vary.frequency_mhz, f"{built_once}, and use its tuned deck"
    for name in vary.ranges:
        yield f"vary.{name}", True, f"{built_once}, and give the tuned value as {name}"
    yield "vary.position", vary.position, f"{built_once}, and give its positions in [array]"
    yield "vary.loads", vary.loads, f"{built_once}, and give its loads in start.load_ohms"
    thinned = f"{built_once}, and give its amplitudes in start.amplitudes"
    yield "vary.weights", vary.weights == "on_off", f'"on_off" {thinned}'
    yield "goal.minimize", aims_at(problem, "count"), f'"active" {thinned}'
    yield (
        "vary.phase_bits",
        not (vary.phase_bits or vary.amplitude_step_db),
        "is not given, and a codebook needs steps to have codes. Add it, as in phase_bits = 4",
    )
    yield "feed.delay", problem.feed.delay, "has no codes in a codebook, which sets phases. Remove it"
    one_beam = "has no one direction for a codebook to move. Remove it"
    yield "pattern.shaped", problem.pattern.shaped, one_beam
    yield "pattern.beams", problem.pattern.beams, one_beam
    yield "goal.trade_off", goal.trade_off, "gives many designs, and a codebook has one a beam. Name one goal"
    by_figures = "cannot be used in a codebook, whose rows are chosen by their verified figures. Remove it"
    yield "goal.fitness", goal.fitness, by_figures
    yield "tolerance.robust", is_robust(problem), by_figures


def _direction(problem: Problem, angle: float) -> Direction:
    """Without a cut, the angle is theta in the plane of the problem's own beam."""
    own = problem.pattern.beam
    if not isinstance(own, tuple):
        return angle
    _, phi_deg = own
    return abs(angle), (phi_deg + 180 if angle < 0 else phi_deg) % 360


def _start_powers(setup: Setup) -> dict[str, float]:
    """By key, the start design's highest power in each null and under each mask, as a share of its peak."""
    pattern = setup.problem.pattern
    keys = {f"pattern.nulls[{number}]" for number in range(1, len(pattern.nulls) + 1)}
    if not aims_at(setup.problem, "masks"):
        for number, mask in enumerate(pattern.masks, 1):
            if max((level_db for _, level_db in mask.points.get("max_db", ())), default=0) < 0:
                keys.add(f"pattern.masks[{number}]")
    if not keys:
        return {}
    level = setup.beam_level(setup.conditions[0])
    peak = level(setup.domain.whole().peaks(level)).max()
    regions = {key: setup.domain.sectors([(first, last)]) for key, first, last in sectors(pattern)}
    return {
        key: float(level(region.peaks(level)).max(initial=0) / peak)
        for key, region in regions.items()
        if key in keys
    }


def _without(problem: Problem, keys: Iterable[str]) -> Problem:
    kept = {
        name: [
            entry
            for number, entry in enumerate(getattr(problem.pattern, name), 1)
            if f"pattern.{name}[{number}]" not in keys
        ]
        for name in ("nulls", "masks")
    }
    return problem.replace(pattern=kept)


def _is_accepted(problem: Problem) -> bool:
    try:
        build_checked(problem)
    except InputError:
        return False
    return True


def _scan_beam(problem: Problem, angle: float) -> ScanBeam:
    problem = problem.replace(pattern={"beam": _direction(problem, angle), "scan": None})
    stated = build(problem)
    powers = _start_powers(stated)
    covered = tuple(key for key, power in powers.items() if power > _COVERED)
    if not covered:
        checked = build_checked(problem)
        return ScanBeam(angle, checked, checked)
    is_worth_trying = max(powers.values()) < _HOPELESS and _is_accepted(problem)
    return ScanBeam(angle, stated, build_checked(_without(problem, covered)), covered, is_worth_trying)


def scan_beams(problem: Problem, angles: Iterable[float]) -> list[ScanBeam]:
    """The problem with its beam at each angle, or InputError for the first that cannot be had."""
    refuse_unfit(problem)
    _, is_steered = start_weights(problem, build_antenna(problem))
    if not is_steered:
        raise Mistake(
            "start.steer",
            "the start design is not steered, so it cannot follow a codebook's beams. Set steer = true, "
            "with the weights of an unsteered beam; imported patterns need array.positions too",
            problem.name,
        )
    beams = []
    for angle in angles:
        try:
            beams.append(_scan_beam(problem, angle))
        except Mistake as error:
            raise Mistake(f"the beam at {angle:g}: {error.key}", error.text, problem.name) from None
    refuse_search(beams[0].cleared)
    return beams
