"""Requirements that no weights can meet are refused before the search; doubtful ones get a warning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.goals.cut import Cut
from necopt.goals.hemisphere import Hemisphere
from necopt.goals.regions import Region
from necopt.problem.limits import spacing_key
from necopt.problem.messages import Mistake, blaming
from necopt.problem.outlook import Outlook, Twin
from necopt.problem.pattern_rules import cut_range
from necopt.problem.schema import Direction, Null, Problem

_ELEMENT_NULL_DB, _ELEMENT_WEAK_DB = -50.0, -20.0
_TWIN_HOPELESS_DB, _TWIN_NOTABLE_DB = -1.0, -20.0
_ABOVE_BEAM_DB = 0.1
_SCANS_CHECKED = 4


def refuse_impossible(problem: Problem, antenna: Antenna, goal: object = None) -> list[str]:
    """Raise InputError for a pattern that the antenna cannot have; return warnings about doubtful ones."""
    pattern, ends = problem.pattern, cut_range(problem.pattern)
    frequency_mhz = max(pattern.band_mhz, default=problem.frequency_mhz)
    outlook = Outlook(antenna, frequency_mhz, pattern.polarisation)
    hull_wl = antenna.hull_wl * outlook.ratio
    sky: Cut | Hemisphere = Hemisphere(hull_wl)
    if ends and pattern.phi is not None:
        sky = Cut("phi", pattern.phi, *ends, pattern.unit, hull_wl)
    elif ends and pattern.theta is not None:
        sky = Cut("theta", pattern.theta, *ends, pattern.unit, hull_wl)
    beams = [_Beam(problem, outlook, sky, key, at) for key, at in _beam_directions(problem)]
    warnings: list[str] = []
    with blaming(place=problem.name):
        for beam in beams:
            warnings += beam.in_element_null()
        if not problem.tunes_deck:
            # The beams scanned furthest from the zenith bring in grating lobes first.
            for beam in [beams[0], *sorted(beams[1:], key=lambda beam: beam.vector[2])[:_SCANS_CHECKED]]:
                warnings += [*beam.nulls_on_it(), *beam.twins_among_sidelobes()]
    return list(dict.fromkeys(warnings))


def _beam_directions(problem: Problem) -> Iterator[tuple[str, Any]]:
    """Every direction that must radiate strongly: the beam, its scans, or the middle of each flat top."""
    pattern = problem.pattern
    if pattern.beam is not None:
        yield "pattern.beam", pattern.beam
    for number, direction in enumerate(pattern.scan, 1):
        yield f"pattern.scan[{number}]", direction
    for number, top in enumerate(pattern.shaped, 1):
        first, last = np.atleast_1d(top.from_), np.atleast_1d(top.to)
        middle = (first + last) / 2
        middle[-1] = (middle[-1] + 180) % 360 if last[-1] < first[-1] else middle[-1]
        yield f"pattern.shaped[{number}]", middle.squeeze().tolist()


def _shown(direction: Any) -> str:
    parts = [f"{round(float(part), 3) + 0.0:.4g}" for part in np.atleast_1d(direction)]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


@dataclass(frozen=True)
class _Beam:
    """One direction that must radiate strongly. Each check raises a Mistake or yields warnings."""

    problem: Problem
    outlook: Outlook
    sky: Cut | Hemisphere
    key: str
    at: Direction

    @property
    def vector(self) -> Floats:
        return self.sky.directions(self.at)

    def in_element_null(self) -> Iterator[str]:
        antenna, at = self.outlook.antenna, _shown(self.at)
        if self.key == "pattern.beam" and "beam" not in self.problem.pattern.model_fields_set:
            at += " (the default)"
        if antenna.over_ground and self.vector[2] < -1e-9:
            raise Mistake(
                self.key, f"{at} points under the ground. Keep theta within 90 degrees of the zenith"
            )
        if antenna.whole:
            self._in_deck_null(at)
            return
        power = self.outlook.element_power(self.vector[None])[0]
        level_db = 10 * math.log10(max(power, 1e-60) / max(self.outlook.element_peak, 1e-50))
        if level_db < _ELEMENT_NULL_DB:
            fix = "turn the element (element.axis)" + ", change ground.height" * bool(self.problem.ground)
            if self.outlook.element_power(self.vector[None], True)[0] > 1e-3 * self.outlook.element_peak:
                fix = "choose another pattern.polarisation"
            raise Mistake(
                self.key,
                f"{at} is in the element's own null, where no weights make it radiate. Move the beam, or {fix}",
            )
        if level_db < _ELEMENT_WEAK_DB:
            yield (
                f"{self.key}: the element is {-level_db:.0f} dB down at {at}, so the pattern may peak "
                "elsewhere: move the beam, or turn the element"
            )

    def _in_deck_null(self, at: str) -> None:
        model = self.outlook.antenna.unit
        if self.problem.tunes_deck or model.patches:
            return
        spans = np.array([np.subtract(wire.end_m, wire.start_m) for wire in model.wires])
        if abs(np.cross(spans, self.vector)).max() < 1e-9 * abs(spans).max():
            raise Mistake(
                self.key, f"{at} is along every wire of the deck, where none radiates. Move the beam"
            )
        if model.ground and model.ground.kind != "perfect" and self.vector[2] < 1e-9:
            raise Mistake(self.key, f"{at} is on the horizon, a null over real ground. Raise the beam")

    def nulls_on_it(self) -> Iterator[str]:
        for number, null in enumerate(self.problem.pattern.nulls if self.key[8:12] != "scan" else (), 1):
            key = f"pattern.nulls[{number}]"
            if null.at is None:
                region = self.sky.sectors([(null.from_, null.to)])
                directions = region.peaks(lambda d: (2 + d @ self.vector) ** 4)
                twins = self.outlook.twins_in(self.vector, region) if self._has_twins else []
            else:
                directions = self.sky.directions([null.at])
                twins = self.outlook.twins(self.vector, directions) if self._has_twins else []
            if len(directions):
                yield from self._null_in_beam(key, null, directions[(directions @ self.vector).argmax()])
            if twins and twins[0].level_db > null.depth_db + 3 + self._sag_db:
                fix = "Move the null, or the beam"
                yield from self._twin(key, twins[0], "is on", fix, hopeless=True)

    def _null_in_beam(self, key: str, null: Null, direction: Floats) -> Iterator[str]:
        """By Bernstein's inequality a pattern that peaks in the beam falls no faster than cos(pi spread).

        Only a superdirective array escapes, by peaking where no direction of the pattern can see it.
        """
        antenna, outlook = self.outlook.antenna, self.outlook
        distance = float(np.linalg.norm(direction - self.vector))
        move_wl = self.problem.wavelengths(self.problem.vary.position or 0.0)
        spread = outlook.spread(self.vector, direction, antenna.hull_wl) + 3 * move_wl * distance
        element_db = 0.0 if antenna.whole else float(outlook.against_beam_db(self.vector, direction[None])[0])
        least = math.cos(math.pi * min(spread + 0.05, 0.5)) * 10 ** (min(element_db, 0) / 20)
        if least <= 10 ** (null.depth_db / 20) or (self.problem.pattern.shaped and distance > 1e-6):
            return
        across_wl = spread / max(distance, 1e-12)
        if distance > 0.02 and across_wl < 0.01 * outlook.size_wl:
            return
        text = f"is inside the main beam at {_shown(self.at)}"
        if distance < 1e-3 or (across_wl >= 1.5 and spread < 0.25) or (spread < 0.4 and self._is_sparse):
            raise Mistake(key, f"{text}. Move it beyond the beam's first minimum, or make the array larger")
        if across_wl >= 1.5:
            yield f"{key} {text}, and only superdirective weights can reach it: move it further out"

    @property
    def _is_sparse(self) -> bool:
        """Is it a line whose whole period, a grating lobe to the next, is in view on the cut?"""
        pattern, positions_wl = self.problem.pattern, self.outlook.antenna.positions_wl
        in_view = pattern.phi == 0 and pattern.range is None and self.problem.element.kind == "isotropic"
        gap_wl = np.ptp(positions_wl[:, 0]) / max(len(np.unique(positions_wl[:, 0].round(6))) - 1, 1)
        regular = self.problem.array.layout in ("linear", "planar") and not self.problem.ground
        return bool(in_view and regular and gap_wl * self.outlook.ratio > 0.499)

    @property
    def _has_twins(self) -> bool:
        """A deck's ports are not its radiators, and a tiny array is in step everywhere."""
        return not self.outlook.antenna.whole and self.outlook.size_wl > 0.1

    @property
    def _sag_db(self) -> float:
        return max((top.ripple_db for top in self.problem.pattern.shaped), default=0.0)

    def _sidelobes(self) -> Region | None:
        pattern = self.problem.pattern
        if pattern.sidelobes:
            return None if self.key.startswith("pattern.scan") else self.sky.sectors(pattern.sidelobes)
        if pattern.shaped:
            return None
        if pattern.sidelobes_beyond:
            return self.sky.within(self.at, pattern.sidelobes_beyond).rest()
        minima = self.sky.rays(self.at).first_minima(self.outlook.array_factor(self.vector), 1.0)
        return self.sky.within(self.at, minima).rest()

    def twins_among_sidelobes(self) -> Iterator[str]:
        problem, goal, region = self.problem, self.problem.goal, self._sidelobes()
        if region is None:
            return
        if problem.pattern.sidelobes and len(near := region.peaks(lambda d: (2 + d @ self.vector) ** 4)):
            if np.linalg.norm(near - self.vector, axis=1).min() < 0.02 / (self.outlook.size_wl + 2):
                raise Mistake(
                    "pattern.sidelobes", f"includes the beam at {_shown(self.at)}. Leave a gap around it"
                )
        if problem.pattern.sidelobes_beyond and not len(region.samples(0.01)):
            unit = "u" if problem.pattern.unit == "u" else "degrees"
            raise Mistake(
                "pattern.sidelobes_beyond", f"leaves no sidelobes. Make it smaller; it is in {unit}"
            )
        twins = self.outlook.twins_in(self.vector, region) if self._has_twins else []
        if not twins:
            return
        twin = twins[0]
        level_db = twin.level_db - self._sag_db
        lowers = "peak_sidelobe" in (goal.trade_off or [goal.minimize or goal.maximize or "peak_sidelobe"])
        over_limit = level_db > (goal.max_sidelobe_db or math.inf) + 0.5
        hopeless = (lowers and level_db > _TWIN_HOPELESS_DB) or over_limit or level_db > 5 * _ABOVE_BEAM_DB
        if hopeless or level_db > _TWIN_NOTABLE_DB:
            key = "pattern.sidelobes" if problem.pattern.sidelobes else "pattern"
            yield from self._twin(key, twin, "the sidelobes include", self._twin_fix(twin), hopeless)

    def _twin_fix(self, twin: Twin) -> str:
        if not twin.is_mirror:
            return f"Reduce {spacing_key(self.problem)}, steer less far, or leave it out of pattern.sidelobes"
        if isinstance(self.sky, Hemisphere):
            return "Judge the array on a cut along it, such as pattern.phi = 0"
        if self.outlook.array_factor(self.vector)(self.sky.whole().samples(0.1)).min() > 0.99:
            return "The array has no width in this cut, so choose one along it, such as pattern.phi = 0"
        return "Leave it out with pattern.range, such as [0, 180], or give the element a reflector"

    def _twin(self, key: str, twin: Twin, verb: str, fix: str, hopeless: bool) -> Iterator[str]:
        problem, outlook = self.problem, self.outlook
        lobe = "the array's mirror lobe" if twin.is_mirror else "a grating lobe"
        scanned = f" of the beam at {_shown(self.at)}" * (self.key != "pattern.beam")
        tuned = f" at {outlook.frequency_mhz:g} MHz" * (outlook.ratio != 1)
        text = f"{verb} {lobe}{scanned}{tuned}, at {_shown(self.sky.values(twin.direction))}"
        level = f"{round(twin.level_db, 1) + 0.0:g} dB"
        # Moves stay on the layout's line or plane, so they break a grating lobe but not a mirror.
        moves = problem.vary.position and (not twin.is_mirror or problem.array.layout == "positions")
        # Coupling reshapes the currents on an element with several wires, and so its pattern.
        reshaped = problem.element.kind == "deck" and problem.model != "analytic"
        if not outlook.elements_alike:
            return
        if moves or reshaped:
            means = "moving the elements" if moves else "coupling"
            yield f"{key}: {text}. Only {means} can lower it from {level}. {fix}"
        elif hopeless:
            raise Mistake(key, f"{text}. It stays at {level} whatever the weights. {fix}")
        else:
            yield f"{key}: {text}. The element holds it at {level}, and no weights lower it. {fix}"
