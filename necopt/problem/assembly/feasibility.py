"""Requirements that no weights can meet are refused before the search; doubtful ones get a warning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from necopt.arrays import Floats
from necopt.fields.antenna import Antenna
from necopt.metrics.beam import is_null
from necopt.metrics.domains import Direction, Domain
from necopt.metrics.domains.hemisphere import Hemisphere
from necopt.metrics.regions import Region
from necopt.problem.assembly.domain import beyond_first_minima, domain_of, is_all_flat, stated_sidelobes
from necopt.problem.assembly.feed.beamformer import start_warnings
from necopt.problem.assembly.feed.lobes import lobe_warnings
from necopt.problem.assembly.grating_lobes import GratingLobe, LobeGeometry
from necopt.problem.figures import has_peak_rule, improved_figures, limit_on, named_figures
from necopt.problem.layout import lengths_wl
from necopt.problem.messages import Mistake, blaming
from necopt.problem.problem import Problem
from necopt.problem.schema.pattern import Null
from necopt.problem.source import model_has
from necopt.problem.validation.pattern import scan_entries
from necopt.problem.validation.size import spacing_key

_ELEMENT_WEAK_DB = -20.0
_TWIN_HOPELESS_DB = -1.0
_TWIN_NOTABLE_DB = -20.0
_SLACK_DB = 0.5
_ANY_RISE_DB = 100.0
_LARGE_WL = 1.5
"""An aperture this wide cannot be made much more directive than it is with equal weights."""
_BEAMS_SEARCHED = 8
_ON_HORIZON = "is on the horizon, a null over real ground. Raise the beam, with a theta under 90"
_OTHER_POLARISATION_SHARE = 1e-3
"""With this share of its peak power in the beam, an element radiates there, but not as it is judged."""
_SAME_DIRECTION = 1e-3
"""A null whose unit vector is this near to the beam's is on the beam, whatever the array."""
_HOPELESS_CYCLES = 0.25
_HOPELESS_IN_VIEW_CYCLES = 0.4
"""A null needs half a cycle of spread. Under these it is refused: in a large array, or with all in view."""
_WHOLE_PERIOD_WL = 0.499
"""From half a wavelength apart, less rounding, a cut shows a whole period of the array factor."""
_FLAT_POWER = 0.99
"""An array factor that never falls under this has no lobes in the cut."""


def refuse_impossible(problem: Problem, antenna: Antenna) -> list[str]:
    """Raise InputError for a pattern that the antenna cannot have; return warnings about doubtful ones."""
    pattern = problem.pattern
    domain = domain_of(problem, antenna)
    geometry = LobeGeometry(
        antenna, max(pattern.frequencies_mhz, default=problem.frequency_mhz), pattern.polarisation
    )
    first, *others = (_Beam(problem, geometry, domain, key, at) for key, at in _beam_directions(problem))
    warnings: list[str] = []
    with blaming(place=problem.name):
        _refuse_goal_without_sidelobes(problem, domain)
        for beam in (first, *others):
            warnings += beam.in_element_null()
            beam.refuse_missing_back()
        # The beams scanned furthest from the zenith bring in grating lobes first.
        for beam in [first, *sorted(others, key=lambda beam: beam.vector[2])][:_BEAMS_SEARCHED]:
            # A difference beam has no peak in its direction for a null to be near.
            warnings += [] if pattern.difference else beam.among_nulls()
            # One of several beams may be meant to lie on another's grating lobe.
            is_open = pattern.beams and not (pattern.sidelobes or pattern.sidelobes_beyond)
            warnings += [] if is_open else beam.among_sidelobes()
        for number, each in enumerate(pattern.beams, 1):
            if each.at != pattern.beam:
                key = f"pattern.beams[{number}]"
                warnings += _Beam(problem, geometry, domain, key, each.at).in_element_null()
    if isinstance(domain, Hemisphere) and problem.array.layout == "linear" and antenna.count > 1:
        warnings.append(
            f"pattern: a line of elements shapes its pattern in one plane only, but the whole {domain.name} "
            "is judged. Add a cut along it, such as phi = 0"
        )
    warnings += [*start_warnings(problem, antenna), *lobe_warnings(problem, antenna, domain)]
    return list(dict.fromkeys(warnings))


def _refuse_goal_without_sidelobes(problem: Problem, domain: Domain) -> None:
    varies = bool(problem.vary.blocks)
    asked = (varies and _lowers_sidelobes(problem)) or limit_on(problem, "sidelobes") is not None
    if asked and is_all_flat(problem, domain):
        raise Mistake(
            "pattern.shaped",
            "fills the whole range, so there are no sidelobes to lower. Name another goal, such as "
            'goal.maximize = "gain", or say where they are in pattern.sidelobes',
        )


def _lowers_sidelobes(problem: Problem) -> bool:
    return any(figure.subject == "sidelobes" for figure in improved_figures(problem))


def _beam_directions(problem: Problem) -> Iterator[tuple[str, Any]]:
    """Every direction that must radiate strongly: the beam, its scans, or the middle of each flat top."""
    pattern = problem.pattern
    if pattern.beam is not None:
        yield "pattern.beams" if pattern.beams else "pattern.beam", pattern.beam
    yield from scan_entries(pattern)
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
    geometry: LobeGeometry
    domain: Domain
    key: str
    at: Direction

    @property
    def vector(self) -> Floats:
        return self.domain.directions(self.at)

    @property
    def _sag_db(self) -> float:
        """How far under the peak this direction may be. A contour's level is free."""
        shaped = self.problem.pattern.shaped
        return max((math.inf if top.is_contour else top.ripple_db for top in shaped), default=0.0)

    @property
    def _rise_db(self) -> float:
        """How far the pattern may rise above the beam direction."""
        stated = self.problem.goal.max_peak_above_beam_db
        return min(stated, _ANY_RISE_DB) if has_peak_rule(self.problem) else _ANY_RISE_DB

    def _nearest(self, region: Region) -> Floats | None:
        """The region's direction (3,) that is nearest to the beam."""
        # A narrow peak, so that a large region has few samples near the top.
        width = 0.01 / (self.geometry.size_wl + 2)
        peaks = region.peaks(lambda d: 1 / (width + np.linalg.norm(d - self.vector, axis=1)))
        return peaks[(peaks @ self.vector).argmax()] if len(peaks) else None

    def in_element_null(self) -> Iterator[str]:
        geometry = self.geometry
        at = _shown(self.at)
        if self.key == "pattern.beam" and "beam" not in self.problem.pattern.model_fields_set:
            at += " (the default)"
        if geometry.antenna.over_ground and self.vector[2] < -1e-9:
            raise Mistake(self.key, f"{at} points under the ground. Keep theta within 90 of the zenith")
        if geometry.antenna.whole:
            if geometry.antenna.has_wires:
                self._in_deck_null(at)
            return
        power = geometry.element_power(self.vector[None])[0]
        peak = max(geometry.element_peak, 1e-20)
        if is_null(power, peak):
            fix = "change element.axis or ground.height" if self.problem.ground else "change element.axis"
            if (
                geometry.element_power(self.vector[None], total=True)[0]
                > _OTHER_POLARISATION_SHARE * geometry.element_peak
                > 1e-20
            ):
                fix = "choose another pattern.polarisation"
            elif self.problem.ground and self.problem.ground.kind == "real" and self.vector[2] < 1e-9:
                raise Mistake(self.key, f"{at} {_ON_HORIZON}")
            elif self.problem.element.kind == "cosine":
                fix = "let an element face it, with array.normals"
            elif self.problem.ground and self.problem.element.kind == "isotropic":
                fix += '. Over ground an isotropic element is vertical, unless its axis is "x" or "y"'
            raise Mistake(
                self.key, f"{at} is in the element's own null, whatever the weights. Move the beam, or {fix}"
            )
        if (level_db := 10 * math.log10(power / peak)) < _ELEMENT_WEAK_DB:
            yield (
                f"{self.key}: the element is {-level_db:.0f} dB down at {at}, so the pattern may peak "
                "elsewhere. Move the beam, or turn the element"
            )

    def _in_deck_null(self, at: str) -> None:
        model = self.geometry.antenna.unit
        if model.ground and model.ground.kind != "perfect" and self.vector[2] < 1e-9:
            raise Mistake(self.key, f"{at} {_ON_HORIZON}")
        if model.patches:
            return
        spans = np.array([np.subtract(wire.end_m, wire.start_m) for wire in model.wires])
        if all(
            map(is_null, np.square(np.cross(spans, self.vector)).sum(axis=1), np.square(spans).sum(axis=1))
        ):
            raise Mistake(self.key, f"{at} is along every wire of the deck, in their own null. Move the beam")

    def refuse_missing_back(self) -> None:
        """Over ground the back is the opposite bearing at the same elevation, and the zenith is its own."""
        is_asked = any(figure.subject == "back" for figure in named_figures(self.problem))
        is_zenith = self.geometry.antenna.over_ground and self.vector[2] > 1 - 1e-9
        if is_asked and is_zenith:
            raise Mistake(self.key, "is the zenith, which over ground has no back. Use pattern.masks")

    def among_nulls(self) -> Iterator[str]:
        for number, null in enumerate(self.problem.pattern.nulls, 1):
            key = f"pattern.nulls[{number}]"
            if null.at is None:
                region = self.domain.sectors([(null.from_, null.to)])
                nearest = self._nearest(region)
                lobes = self.geometry.lobes_in(self.vector, region)
            else:
                nearest = self.domain.directions(null.at)
                lobes = self.geometry.lobes(self.vector, nearest[None])
            if nearest is not None:
                yield from self._null_inside(key, null, nearest)
            if lobes and lobes[0].level_db > null.depth_db + 3 + self._sag_db:
                yield from self._report_lobe(
                    key, lobes[0], "is on", "Move the null, or the beam", hopeless=True
                )

    def _null_inside(self, key: str, null: Null, direction: Floats) -> Iterator[str]:
        """By Bernstein's inequality a pattern that peaks in the beam falls no faster than cos(pi spread).

        Only a superdirective array escapes, by peaking where no direction of the pattern can see it.
        """
        antenna = self.geometry.antenna
        geometry = self.geometry
        distance = float(np.linalg.norm(direction - self.vector))
        move_wl = self.problem.wavelengths(self.problem.vary.largest_move)
        if self.problem.vary.places_freely:
            move_wl = geometry.size_wl
        spread = geometry.spread(self.vector, direction, antenna.hull_wl) + 3 * move_wl * distance
        element_db = (
            0.0 if antenna.whole else float(geometry.against_beam_db(self.vector, direction[None])[0])
        )
        peak = 10 ** (self._rise_db / 20)
        fall = math.cos(min(math.pi * spread + math.acos(1 / peak), math.pi / 2))
        least = peak * fall * 10 ** (min(element_db, 0) / 20)
        if distance >= _SAME_DIRECTION and least <= 10 ** ((null.depth_db + self._sag_db) / 20):
            return
        across_wl = spread / max(distance, 1e-12)
        if distance > 0.02 and across_wl < 0.01 * geometry.size_wl:
            return  # The mirror lobe, which has its own message.
        text = f"is inside the main beam at {_shown(self.at)}"
        is_large = across_wl >= _LARGE_WL
        if (
            distance < _SAME_DIRECTION
            or (is_large and spread < _HOPELESS_CYCLES)
            or (spread < _HOPELESS_IN_VIEW_CYCLES and self._has_no_blind_side)
        ):
            raise Mistake(key, f"{text}. Move it beyond the beam's first minimum, or make the array larger")
        if is_large:
            yield f"{key}: {text}, where only superdirective weights can reach it. Move it further out"

    @property
    def _has_no_blind_side(self) -> bool:
        """Does the cut show a whole period of the array factor, with no element pattern to hide any of it?"""
        problem = self.problem
        positions_wl = self.geometry.antenna.positions_wl
        in_view = problem.pattern.phi == 0 and problem.pattern.range is None and not problem.ground
        element = problem.element
        even = element.kind == "isotropic" or (element.kind not in ("deck", "cosine") and element.axis == "y")
        gap_wl = np.ptp(positions_wl[:, 0]) / max(len(np.unique(positions_wl[:, 0].round(6))) - 1, 1)
        regular = problem.array.layout in ("linear", "planar") and problem.array.lattice == "rectangular"
        return bool(in_view and even and regular and gap_wl * self.geometry.ratio > _WHOLE_PERIOD_WL)

    def _sidelobes(self) -> Region:
        pattern = self.problem.pattern
        region = stated_sidelobes(self.problem, self.domain, None if pattern.shaped else self.at)
        if region is None:
            return beyond_first_minima(self.domain, self.at, self.geometry.array_factor(self.vector))
        nearest = self._nearest(region)
        if nearest is None and pattern.sidelobes_beyond:
            unit = "u" if pattern.unit == "u" else "degrees"
            raise Mistake("pattern.sidelobes_beyond", f"leaves no sidelobes. Lower it; it is in {unit}")
        # So near to the beam, the level is within a hundredth of a dB of its top.
        if nearest is not None and np.linalg.norm(nearest - self.vector) < 0.02 / (self.geometry.size_wl + 2):
            key = "pattern.sidelobes" if pattern.sidelobes else "pattern.sidelobes_beyond"
            fix = "Leave a gap around it" if pattern.sidelobes else "Raise it to the beam's first minimum"
            raise Mistake(key, f"counts the beam at {_shown(self.at)} as a sidelobe. {fix}")
        return region

    def among_sidelobes(self) -> Iterator[str]:
        if is_all_flat(self.problem, self.domain):
            return
        lobes = self.geometry.lobes_in(self.vector, self._sidelobes())
        if not lobes:
            yield from self._along_cylinder()
        for lobe in lobes[:1]:
            level_db = lobe.level_db - self._sag_db
            over_limit = level_db > (limit_on(self.problem, "sidelobes") or self._rise_db) + _SLACK_DB
            hopeless = over_limit or (_lowers_sidelobes(self.problem) and level_db > _TWIN_HOPELESS_DB)
            if hopeless or level_db > _TWIN_NOTABLE_DB:
                key = "pattern.sidelobes" if self.problem.pattern.sidelobes else "pattern"
                yield from self._report_lobe(
                    key, lobe, "the sidelobes include", self._lobe_fix(lobe), hopeless
                )

    def _along_cylinder(self) -> Iterator[str]:
        """The rings differ between the beam and the rows' grating lobe, so it is no twin, but it is high."""
        array = self.problem.array
        positions_wl = self.geometry.antenna.positions_wl
        if (
            array.layout != "cylinder"
            or self.problem.pattern.theta is not None
            or not np.ptp(positions_wl[:, 2])
        ):
            return
        period = 1 / (lengths_wl(array.spacing, array.frequency_mhz)[0] * self.geometry.ratio)
        for cosine in (self.vector[2] - period, self.vector[2] + period):
            if abs(cosine) < 1:
                yield (
                    f"{self.key}: with the beam at {_shown(self.at)}, the rows have a grating lobe at theta "
                    f"{math.degrees(math.acos(cosine)):.1f} degrees. Reduce array.spacing, or the tilt"
                )

    def _lobe_fix(self, lobe: GratingLobe) -> str:
        if not lobe.is_mirror:
            return f"Reduce {spacing_key(self.problem)}, steer less far, or judge a range without it"
        if self.problem.pattern.region == "sphere" and lobe.direction[2] * self.vector[2] < 0:
            return 'Remove pattern.region, or use an element with no back lobe, such as kind = "cosine"'
        if isinstance(self.domain, Hemisphere):
            return "Judge the array on a cut along it, such as pattern.phi = 0"
        if self.geometry.array_factor(self.vector)(self.domain.whole().samples(0.1)).min() > _FLAT_POWER:
            return "The array has no width in this cut, so choose one along it, such as pattern.phi = 0"
        return "Leave it out with pattern.range, or give the element a reflector"

    def _report_lobe(self, key: str, lobe: GratingLobe, verb: str, fix: str, hopeless: bool) -> Iterator[str]:
        problem = self.problem
        geometry = self.geometry
        if problem.vary.places_freely and not lobe.is_mirror:
            return  # The layout only gives the aperture, and its lattice is not kept.
        kind = "the array's mirror lobe" if lobe.is_mirror else "a grating lobe"
        when = []
        if self.key != "pattern.beam":
            when.append(f"the beam at {_shown(self.at)}")
        if geometry.ratio != 1:
            when.append(f"{geometry.frequency_mhz:g} MHz")
        text = f"{verb} {kind} at {_shown(self.domain.values(lobe.direction).round(2))}"
        if when:
            text += f" (for {' and '.join(when)})"
        level = f"{round(lobe.level_db, 1) + 0.0:g} dB"
        # Moves stay on the layout's line or plane, so they break a grating lobe but not a mirror.
        moves = problem.vary.position and (not lobe.is_mirror or problem.array.layout == "positions")
        # Coupling reshapes the currents on an element of several wires, and so its pattern.
        reshaped = (problem.element.kind == "deck" or problem.platform) and model_has(problem).coupling
        if moves or reshaped:
            means = "moving the elements" if moves else "coupling"
            yield f"{key}: {text}. Only {means} can lower it from {level}. {fix}"
        elif hopeless and problem.vary.weights == "none" and not problem.vary.position and key == "pattern":
            # Nothing is to be lowered: the user only asks what this array does.
            yield f"{key}: {text}. It stays at {level} whatever the weights. {fix}"
        elif hopeless:
            raise Mistake(key, f"{text}. It stays at {level} whatever the weights. {fix}")
        else:
            yield f"{key}: {text}. The element holds it at {level}, and no weights lower it. {fix}"
