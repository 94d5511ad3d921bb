"""The decks that the hunt draws: straight wires that do not touch, with sources at the middle of the first.

Each field of a GW card is a number or a symbol, with or without a minus sign. A wire is its segments, six
coordinates and a radius, in metres.
"""

import numpy as np


def _cards(text, name):
    return [line.split()[1:] for line in text.splitlines() if line.startswith(name)]


def wires_of(text):
    symbols = dict(card[0].split("=") for card in _cards(text, "SY"))

    def number(word):
        return -number(word[1:]) if word.startswith("-") else float(symbols.get(word, word))

    return tuple((int(card[1]), *map(number, card[2:])) for card in _cards(text, "GW"))


def element_volts(tables):
    """The EX values of one element's ports. An element that is no deck has one port."""
    cards = _cards(tables.get("element", {}).get("text", ""), "EX")
    return np.array([complex(float(card[4]), float(card[5])) for card in cards] or [1])


def turned(vectors, angles_deg):
    """Vectors (..., 3), turned anticlockwise about +z."""
    flat = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * np.radians(angles_deg))
    return np.stack([flat.real, flat.imag, vectors[..., 2]], axis=-1)


def placed(wire, angle_deg, origin_m):
    segments, *ends_m, radius_m = wire
    return (segments, *(turned(np.reshape(ends_m, (2, 3)), angle_deg) + origin_m).ravel().tolist(), radius_m)
