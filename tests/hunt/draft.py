"""A problem in the making, and the dice that its keys are drawn with."""

import copy
import zlib
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from hunt.antenna import positions_of
from hunt.judge import Judge
from hunt.sky import Cut, domain_of


class Dice:
    def __init__(self, *keys):
        self.rng = np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])

    def chance(self, probability):
        return self.rng.random() < probability

    def between(self, low, high, digits=3):
        return round(float(self.rng.uniform(low, high)), digits)

    def whole(self, least, most):
        return int(self.rng.integers(least, most + 1))

    def among(self, *choices):
        return choices[self.whole(0, len(choices) - 1)]

    def weighted(self, **odds):
        return str(self.rng.choice(list(odds), p=np.array(list(odds.values())) / sum(odds.values())))


@dataclass(eq=False)
class Draft:
    """The tables so far, and the design that their limits are taken from."""

    is_bold: bool
    parts: dict = field(default_factory=lambda: defaultdict(dict))
    known: np.ndarray | None = None
    judge: Judge | None = None

    def __getitem__(self, table):
        return self.parts[table]

    @property
    def tables(self):
        return copy.deepcopy({name: table for name, table in self.parts.items() if table})

    @property
    def count(self):
        return len(positions_of(self.parts))

    @property
    def domain(self):
        return domain_of(self["pattern"])

    @property
    def is_cut(self):
        return isinstance(self.domain, Cut)

    @property
    def is_shaped(self):
        return "shaped" in self["pattern"]

    @property
    def has_one_condition(self):
        """Under several, local searches and mean levels take many times as long as the other problems."""
        return not {"band_mhz", "scan"} & set(self["pattern"])

    def limit(self, demand, dice, room_db):
        """A value that the known design meets narrowly, or in a bold problem misses by up to `room_db`."""
        reached_db = self.judge.worst_db(demand, self.known)
        shift_db = dice.between(0.03, 0.03 + room_db / 10)
        if self.is_bold and dice.chance(0.7):
            shift_db = -dice.between(0, room_db)
        return reached_db + shift_db
