"""Touchstone files, through scikit-rf's parser. Its `Network` is never given a file, as it may unpickle."""

import io
import re
from typing import Any

import numpy as np

from necopt.errors import InputError
from necopt.fields.sources.formats.block import NetworkFile
from necopt.fields.sources.formats.text import LARGEST, number_of
from necopt.fields.sources.formats.touchstone_forms import plain_touchstone
from necopt.host import ignoring_warnings
from necopt.notation import quoted

MAX_NETWORK_PORTS = 2048

_PORT_COUNT = re.compile(r"^[ \t]*\[number of ports\]\s*(\d+)", re.IGNORECASE | re.MULTILINE)
_CST_PORT = re.compile(r"^!\s*Touchstone port\s*(\d{1,4})\s*=\s*CST [A-Za-z ]*port\s*(\S+)", re.MULTILINE)
_SOLUTION_TYPE = re.compile(r"^[ \t]*!\s*(modal|terminal) data exported", re.IGNORECASE | re.MULTILINE)
_NOT_RENORMALISED = re.compile(r"^[ \t]*!.*not renormali[sz]ed", re.IGNORECASE | re.MULTILINE)
_RESISTANCE = re.compile(r"^[ \t]*#[^!\n]*\br[ \t]*\d", re.IGNORECASE | re.MULTILINE)
_MOST_REACTIVE = 0.01
"""This share of a reference impedance may be reactive. The definitions of a wave then differ by as much."""


def read_touchstone(text: str, name: str) -> NetworkFile:
    """`name` ends in .sNp or .ts."""
    parsed = _parse(plain_touchstone(text, name), name)
    frequencies_hz, matrices = parsed.get_sparameter_arrays()
    if parsed.parameter != "s" or any(mode != "S" for mode in parsed.port_modes):
        raise InputError(f"{name}: does not hold single-ended S-parameters. Export those")
    if not ((frequencies_hz >= 0).all() and (np.diff(frequencies_hz) > 0).all()):
        raise InputError(f"{name}: its frequencies do not rise, so its rows do not fit its number of ports")
    _refuse_unknown_reference(parsed, text, name)
    ohms = np.asarray(parsed.z0, complex)
    if ohms.shape != matrices.shape[:2]:
        raise InputError(f"{name}: does not give each port's impedance at each frequency. Export it again")
    # Below its cutoff a waveguide's impedance is imaginary, but a sweep may well start there.
    is_real = (abs(ohms.imag) < _MOST_REACTIVE * ohms.real).all(axis=1)
    if not is_real.any():
        raise InputError(
            f"{name}: its reference impedances are not all real and above 0. Renormalise the ports, "
            "and export the network and the patterns again"
        )
    solution_type = _SOLUTION_TYPE.search(text)
    return NetworkFile(
        name,
        frequencies_hz[is_real] / 1e6,
        matrices[is_real],
        ohms[is_real].real,
        _port_names(parsed, text),
        solution_type[1].lower() if solution_type else "",
        is_trimmed=not is_real.all(),
    )


def _refuse_unknown_reference(parsed: Any, text: str, name: str) -> None:
    """Touchstone's default of 50 ohms is wrong for data that refer to each port's own impedance."""
    remark = _NOT_RENORMALISED.search(text)
    if remark and not (parsed.has_hfss_port_impedances or parsed.reference or _RESISTANCE.search(text)):
        line = text.count("\n", 0, remark.start()) + 1
        raise InputError(
            f"{name}, line {line}: the data are not renormalised, and the file gives no reference impedance. "
            "Export it with the ports' impedances, or end its line of options with them, as in `R 50`"
        )


def _parse(text: str, name: str) -> Any:
    from skrf.io.touchstone import Touchstone

    in_name = re.search(r"\.[a-z](\d+)p$", name, re.IGNORECASE)
    if not (in_name or name.lower().endswith(".ts")):
        raise InputError(f"{name}: is not named as a Touchstone file, which ends in .sNp for N ports, or .ts")
    for digits in [*_PORT_COUNT.findall(text), *(in_name.groups() if in_name else ())]:
        if len(digits) > 6 or not 1 <= int(digits) <= MAX_NETWORK_PORTS:
            raise InputError(f"{name}: must have from 1 to {MAX_NETWORK_PORTS:,} ports")
    file = io.StringIO(text)
    file.name = name
    try:
        with ignoring_warnings(), np.errstate(all="ignore"):
            parsed = Touchstone(file)
        ports = parsed.rank
        is_complete = len(parsed.f) > 0 and parsed.s_flat.shape[1] in (ports**2, ports * (ports + 1) // 2)
        if is_complete and abs(parsed.s).max() <= LARGEST and np.isfinite(parsed.f).all():
            return parsed
    except Exception:  # The parser has no error of its own, and names no line.
        pass
    raise _fault(text, name)


def _fault(text: str, name: str) -> InputError:
    if not text.strip():
        return InputError(f"{name}: is empty. Export or copy it again")
    lines = text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        words = line.partition("!")[0].split()
        if words and words[0][0] not in "#[" and None in map(number_of, words):
            return InputError(f"{name}, line {number}: {quoted(line)} is not a row of finite numbers")
    return InputError(
        f"{name}, line {len(lines)}: the data end without a whole matrix for each frequency, or a keyword "
        "is wrong. Check that the file is complete, and that its name has the number of its ports"
    )


def _port_names(parsed: Any, text: str) -> tuple[str, ...] | None:
    of_cst = {int(number): port for number, port in _CST_PORT.findall(text)}
    names = [of_cst.get(number, "") for number in range(1, parsed.rank + 1)]
    if not of_cst and parsed.port_names:
        names = [str(each).strip() for each in parsed.port_names]
    return tuple(names) if all(names) and len(set(names)) == len(names) else None
