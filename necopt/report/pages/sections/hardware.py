"""The band and tolerance studies of a result, in words, tables and plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import TYPE_CHECKING, Any

from necopt.fields.feed_matrix import Beamformer
from necopt.metrics.figures import PEAK_SIDELOBE
from necopt.metrics.scales import value_text
from necopt.metrics.terms import PEAK_RULE
from necopt.report import style
from necopt.report.pages.feed import squint_sentence
from necopt.report.pages.page import Picture, Section, Table
from necopt.report.pages.sections.scan import scan_sentence
from necopt.report.summary import entry_limit_text
from necopt.report.table import Bad, Good
from necopt.verification.result import DECK, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_PERCENTS = ("50", "95", "99")
_LOW_DB = -3
"""A limit above this is on the beam, and would stretch the plot of the low levels."""
_SHARED_ERRORS = {
    "subarray": " But a subarray's elements share their errors in amplitude and phase, and fail together.",
    "element": " But a subarray's elements share their error in amplitude.",
}
_POSITION_MODELS = {
    "exact": "",
    "first_order": " What a move does to the coupling and to any ground image is included to first order.",
    "embedded": " At this size a moved element keeps its embedded field: any change in coupling is left out.",
}


def _yield_text(entry: dict[str, Any]) -> str:
    if "yield" not in entry:
        return ""
    low, high = entry["yield_interval"]
    return f"{entry['yield']:.1%} ({low:.1%} to {high:.1%})"


def band_sentence(band: dict[str, Any]) -> str:
    frequencies = band["frequencies_mhz"]
    if band.get("continuous"):
        return (
            f"The band from {frequencies[0]:g} to {frequencies[-1]:g} MHz was swept at {len(frequencies)} "
            "frequencies, and the objective and each requirement are given at their worst."
        )
    count = len(frequencies) - len(band["listed_mhz"])
    objective = band["objective"]
    failing = [each["name"] for each in band["requirements"] if not each["met_between"]]
    found = f"not all requirements hold ({', '.join(failing)})" if failing else "all requirements hold"
    return (
        f"At {count} frequenc{'y' if count == 1 else 'ies'} between those listed, {found}, and the "
        f"{objective['name']} is at worst {value_text(objective['worst_between'], objective['unit'])}."
    )


def tolerance_sentence(study: dict[str, Any]) -> str:
    low, high = study["yield_interval"]
    sentence = (
        f"Of {study['trials']:,} builds with random errors, {study['yield']:.1%} meet all requirements "
        f"(95% interval {low:.1%} to {high:.1%})"
    )
    spreads = [each for each in study["figures"] if "percentiles" in each]
    shown = next(
        (each for each in spreads if each["id"] == PEAK_SIDELOBE.id), spreads[0] if spreads else None
    )
    if shown is None:
        return f"{sentence}."
    side = "over" if shown["relation"] == ">=" else "under"
    reached = value_text(shown["percentiles"]["95"], shown["unit"])
    article = "an" if shown["name"][0] in "aeiouE" else "a"
    return f"{sentence}, and 95% have {article} {shown['name']} {side} {reached}."


def hardware_sentences(result: Result) -> Iterator[str]:
    """One for each study that was run."""
    sentences: dict[str, Callable[[Any], str]] = {
        "band": band_sentence,
        "scan": scan_sentence,
        "squint": squint_sentence,
        "tolerance": tolerance_sentence,
    }
    for name, sentence in sentences.items():
        if name in result.details:
            yield sentence(result.details[name])


def _legend(axes: Axes) -> Axes:
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize="small")
    return axes


def _band_plot(band: dict[str, Any], entries: list[dict[str, Any]], label: str) -> Axes:
    axes = style.small_axes()
    frequencies = band["frequencies_mhz"]
    listed = [frequencies.index(each) for each in band["listed_mhz"]]
    for entry, colour in zip(entries, style.COLOURS):
        axes.plot(
            frequencies,
            entry["values"],
            "o-",
            color=colour,
            markevery=listed,
            label=style.plain(entry["name"], 32),
        )
        if "wanted" in entry:
            axes.axhline(entry["wanted"], color=colour, linestyle="--", linewidth=0.9)
    axes.set(xlabel="Frequency (MHz)", ylabel=label)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params("x", nbins=6)
    return _legend(axes)


def band_sections(result: Result) -> Iterator[Section]:
    band = result.details.get("band")
    if band is None:
        return
    entries = [band["objective"], *band["requirements"]]
    rows = [
        (
            each["name"],
            entry_limit_text(each) or "objective",
            f"{value_text(each['worst_between'], each['unit'])} ({each['worst_between_mhz']:g} MHz)",
            {True: Good("met"), False: Bad("unmet"), None: ""}[each.get("met_between")],
        )
        for each in entries
    ]
    by_unit: dict[str, dict[str, Any]] = {}
    for each in entries:
        if each["id"] != PEAK_RULE:
            name = "Level" if each["unit"] == "dB" else each["name"][0].upper() + each["name"][1:]
            label = f"{name} ({each['unit']})" if each["unit"] else name
            by_unit.setdefault(label, {})[each["name"]] = each
    caption = "Dots are the frequencies that the search judged, and dashed lines the limits."
    yield Section(
        "Between the frequencies" if DECK in result.details else "Across the band",
        [band_sentence(band)],
        [Table(("Figure", "Wanted", "Worst in between", ""), rows)],
        [Picture(_band_plot(band, list(each.values()), label), caption) for label, each in by_unit.items()],
    )


def _distribution_plot(figures: list[dict[str, Any]]) -> Axes:
    axes = style.small_axes()
    for each, colour in zip(figures, cycle(style.COLOURS)):
        percents, values = zip(*each["percentiles"].items())
        axes.plot(
            values, [int(percent) for percent in percents], color=colour, label=style.plain(each["name"], 32)
        )
        if "wanted" in each:
            axes.axvline(each["wanted"], color=colour, linestyle="--", linewidth=0.9)
    axes.axhline(95, color=style.GREY, linestyle=":", linewidth=0.9)
    axes.set(xlabel="Level (dB)", ylabel="Builds at or under it (%)", ylim=(0, 100))
    return _legend(axes)


def _errors_text(study: dict[str, Any], beamformer: Beamformer | None, inputs: int) -> str:
    errors = study["errors"]
    text = (
        f"Each element has independent errors, with standard deviations of {errors['amplitude_db']:g} dB, "
        f"{errors['phase_deg']:g} deg and {errors['position_wl']:.3g} wavelengths, and is dead with a "
        f"chance of {100 * errors['failure_rate']:g}%."
    )
    has_source_errors = errors["amplitude_db"] or errors["phase_deg"] or errors["failure_rate"]
    if has_source_errors and beamformer and beamformer.has_subarrays:
        text += _SHARED_ERRORS[beamformer.steer]
    if (errors.get("symbols") or errors.get("parts")) and not (has_source_errors or errors["position_wl"]):
        text = ""
    if symbols := errors.get("symbols"):
        spreads = ", ".join(f"{spread:g} in {name}" for name, spread in symbols.items())
        text += f" The symbols have standard deviations of {spreads}."
    if parts := errors.get("parts"):
        spreads = ", ".join(
            f"{spread if isinstance(spread, str) else format(spread, 'g')} in {name}.{key}"
            for name, keys in parts.items()
            for key, spread in keys.items()
        )
        text += f" The parts have standard deviations of {spreads}."
        text += " All copies of the network err alike." * (inputs > 1)
    text += _POSITION_MODELS[study["position_model"]]
    if errors["position_wl"] and study["position_axes"] == "xy":
        text += " Heights over the ground are taken as exact."
    if study["robust"]:
        text += " The design was optimised for these errors."
    return text.strip()


def tolerance_sections(result: Result) -> Iterator[Section]:
    study = result.details.get("tolerance")
    if study is None:
        return
    rows = []
    for each in study["figures"]:
        values = [each.get("nominal"), *(each.get("percentiles", {}).get(key) for key in _SHOWN_PERCENTS)]
        texts = ["" if value is None else value_text(value, each["unit"]) for value in values]
        rows.append((each["name"], entry_limit_text(each), *texts, _yield_text(each)))
    levels = [
        each
        for each in study["figures"]
        if each["unit"] == "dB" and each["relation"] != ">=" and each.get("wanted", -math.inf) < _LOW_DB
    ]
    header = ("Figure", "Wanted", "Nominal", *(f"{key}%" for key in _SHOWN_PERCENTS), "Yield")
    caption = "What that share of the builds reaches or betters, and the yield with its 95% interval."
    yield Section(
        "Tolerances",
        [tolerance_sentence(study), _errors_text(study, result.antenna.beamformer, len(result.inputs))],
        [Table(header, rows, caption)],
        [Picture(_distribution_plot(levels[: len(style.COLOURS)]), "Dashed lines are the limits.")]
        if levels
        else [],
    )
