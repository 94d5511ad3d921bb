"""The data from which assets/explorer.js redraws a cut: the embedded fields and the port network."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.coupled import CoupledLinear
from necopt.fields.network import Network
from necopt.fields.polarisation import compressed
from necopt.fields.radiator import ideal_radiator
from necopt.metrics.beam import SHOULDER
from necopt.problem.assembly.domain import direction_text
from necopt.problem.network import shares_inputs
from necopt.report.curves import MAX_PORTS, Curves, axis_name, curves_of
from necopt.report.pages.page import Section
from necopt.report.plots.elements import port_points, spacing
from necopt.report.ports import port_noun
from necopt.report.summary import element_states
from necopt.saving.plain import plain_data
from necopt.verification.result import Result

_MAX_FIELD_VALUES = 250_000
_MAX_DOUBLES = 70_000
_MAX_GAPS = 460
_MAX_NULLS = 12
_MAX_SAMPLES = 4000
"""Along the cut; more than a screen has pixels."""
_TITLE = "Try a failure or another beam"
_LEFT_OUT = (
    "The interactive cut is left out. It needs every element's own pattern, so it is made only for up to "
    f"{MAX_PORTS} elements that are quick to solve. To try a failure, run necopt failures with --set."
)
_FATES = {
    "matched": ("Its port stays terminated in the source's impedance", "so it still scatters"),
    "open": ("Its port is left open", "and the currents of all the others change"),
    "short": ("Its port is shorted", "and the currents of all the others change"),
    "removed": ("It is taken away", "and the currents of all the others change"),
}
"""By `feed.off`: what becomes of a failed element, and what follows under voltage drive."""


def explorer_sections(result: Result) -> list[Section]:
    curves = curves_of(result)
    is_ideal = not curves.field_model.has.ports
    if curves.present.sum() < 2 or shares_inputs(result.problem):
        return []
    if curves.present.sum() > MAX_PORTS or not (is_ideal or curves.network):
        return [Section(_TITLE, [_LEFT_OUT])]
    network = None if is_ideal else _network(curves)
    one = "a port" if curves.antenna.ports_each > 1 else "an element"
    text = [f"Click {one} to fail it, and again to mend it. Drag across the plot to steer the beam."]
    if network:
        feed = network.antenna.feed
        cause, effect = _FATES[feed.off]
        if curves.antenna.ports_each > 1:
            cause = cause.replace("Its port", "It")
        if feed.drive == "current":
            fate = f"{cause}. The other feed currents are held."
        else:
            fate = f"{cause}, {effect}."
        if feed.off != curves.antenna.feed.off:
            fate += " (The page would grow too large if it could take wires away, as the problem does.)"
        if curves.antenna.ports_each > 1 and feed.off == "removed":
            fate = "It is left open, and an element with no port in use is taken away."
        text = [f"{text[0]} A failed {port_noun(curves.antenna)} gets no drive. {fate}"]
    return [Section(_TITLE, text, explorer=_data(result, curves, network))]


def _network(curves: Curves) -> Network:
    """Taking an element away needs a port on each of its segments. Where those are too many, it is opened."""
    assert curves.network is not None
    antenna = curves.network.antenna
    if antenna.feed.off != "removed":
        return curves.network
    if antenna.segment_count <= _MAX_GAPS and not (antenna.unit.links or antenna.unit.patches):
        switchable = curves.field_model.on(antenna).for_search(
            np.ones(antenna.port_count, bool), switched=True
        )
        return switchable.network(curves.frequency_mhz) or curves.network
    return replace(curves.network, antenna=replace(antenna, feed=replace(antenna.feed, off="open")))


def _packed(values: Complexes) -> dict[str, Any]:
    """Little-endian real and imaginary parts, in double precision while that is small."""
    size = 8 if values.size <= _MAX_DOUBLES else 4
    data = np.ascontiguousarray(values, f"<c{2 * size}").tobytes()
    return {"bytes": size, "shape": values.shape, "data": base64.b64encode(data).decode()}


def _fields(curves: Curves, network: Network | None, directions: Floats) -> dict[str, Any]:
    """Each port's field (D, P, M); for ideal elements that are alike, one's pattern and all their places."""
    polarisation = curves.problem.pattern.polarisation
    # The page steers the weights itself.
    antenna = replace(curves.standing, beamformer=None)
    is_coupled = curves.field_model.has.coupling
    is_plain = not is_coupled and antenna.ports_each == 1
    if is_plain and len((radiator := ideal_radiator(antenna, curves.frequency_mhz)).groups) == 1:
        pattern = radiator.patterns(directions, polarisation, compress=True)[0]
        return {"fields": _packed(pattern), "phaseCentres": radiator.positions_wl}
    linear = (
        CoupledLinear(antenna, lambda _: network, None)
        if network
        else curves.field_model.on(antenna).linear()
    )
    return {
        "fields": _packed(
            compressed(linear.embedded_fields(curves.condition.point, directions, polarisation))
        )
    }


def _steering(curves: Curves) -> dict[str, Any]:
    """The points that each element's shifter and delay are set for, and what a delay adds to its phase."""
    antenna = curves.standing
    beamformer = antenna.beamformer
    if beamformer is None:
        return {"positions": antenna.port_positions_wl}
    data: dict[str, Any] = {"positions": beamformer.places_wl(antenna.port_positions_wl, beamformer.steer)}
    if beamformer.delay:
        places_wl = beamformer.places_wl(antenna.port_positions_wl, beamformer.delay)
        data["delay"] = {"positions": places_wl, "share": curves.frequency_mhz / antenna.frequency_mhz - 1}
    return data


def _data(result: Result, curves: Curves, network: Network | None) -> dict[str, Any]:
    cut = curves.cuts[0]
    present = curves.present
    pattern = result.problem.pattern
    nulls = [null for null in pattern.nulls if null.at is not None][:_MAX_NULLS]
    marks = np.array([direction for direction, _ in curves.point_nulls()][:_MAX_NULLS]).reshape(-1, 3)
    sample = _fields(curves, network, np.vstack([cut.directions(np.linspace(cut.low, cut.high, 17)), marks]))
    _, *each_shape = sample["fields"]["shape"]
    axis = curves.axis(cut, per_lobe=16, most=min(int(_MAX_FIELD_VALUES / np.prod(each_shape)), _MAX_SAMPLES))
    directions = np.vstack([cut.directions(axis), marks])
    limits = curves.limits(cut, axis)
    weights = curves.weights * curves.antenna.steering(curves.condition.point)
    points, _ = port_points(result)
    data = {
        "axis": axis,
        "axisName": axis_name(cut),
        "unit": "°" if cut.unit == "deg" else "",
        "wraps": cut.wraps,
        "directions": directions.round(15),
        "beamRow": int((directions[: len(axis)] @ curves.beam).argmax()),
        "isShaped": pattern.beam is None or pattern.is_split,
        "shoulder": SHOULDER,
        "floorDb": curves.floor_db(result.metrics.get("peak_sidelobe_db")),
        "upper": limits.upper.round(2),
        "lower": limits.lower.round(2),
        "nullMarks": limits.nulls,
        "nullNames": [f"null at {direction_text(null.at or 0.0)}" for null in nulls],
        "points": ((points - points.min(axis=0)) / spacing(points)).round(3),
        "states": element_states(result),
        "noun": port_noun(curves.antenna).capitalize(),
        "elements": np.flatnonzero(present),
        **_steering(curves),
        "weights": _packed(weights[present] * (network.volts_per_weight if network else 1)),
        "phaseBits": curves.antenna.feed.phase_bits,
        "network": None,
        **_fields(curves, network, directions),
    }
    if network and (network.antenna.feed.off, network.antenna.feed.drive) != ("matched", "voltage"):
        data["network"] = {
            "off": network.antenna.feed.off,
            "byCurrent": network.antenna.feed.drive == "current",
            "owners": network.owners,
            "hasLoad": network.antenna.loaded,
            "loaded": _packed(network.loaded),
            "sourceOhms": _packed(network.source_ohms),
        }
    return dict(plain_data(data))
