"""What a search assumes of a problem."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from necopt.metrics.terms import Goal
from necopt.problem.assembly.domain import Condition
from necopt.problem.assembly.main_lobe import MainLobes
from necopt.problem.assembly.setup import Setup
from necopt.verification.builds.allowance import Margins


@dataclass(frozen=True, eq=False)
class Sampling:
    """The part of a problem that one search is shown. Refinements change it until nothing is missed."""

    added: tuple[Condition, ...] = ()
    """Frequencies, beams and meshes beyond those that the problem lists."""
    lobes: MainLobes = field(default_factory=dict)
    """Where the main lobe is taken to end under each condition. A tuned deck needs none."""
    holds_width: bool = False
    """The main lobes are widened only to meet a limit on the sidelobes."""
    holds_efficiency: bool = False
    """The efficiency rule is among the limits."""
    margins: Margins | None = None
    """The room that is left for random errors. None leaves a first guess."""
    goal: Goal | None = None
    """The terms with all their directions, once those are more than follow from the above."""
    sweeps_band: bool = False
    """Each candidate is swept across the band."""

    def changed(self, **changes: Any) -> "Sampling":
        """Other assumptions, whose terms are made afresh."""
        return replace(replace(self, goal=None), **changes)


def conditions_with(setup: Setup, added: Iterable[Condition]) -> tuple[Condition, ...]:
    """The setup's own conditions and the added ones. Where the design sets the frequency, they follow it."""
    own_mhz = list(dict.fromkeys(each.point.frequency_mhz for each in setup.conditions))
    found = list(setup.conditions)
    for each in added:
        is_fixed = setup.problem.pattern.has_continuous_band or each.point.frequency_mhz in own_mhz
        found += (
            [each] if is_fixed else [setup.condition(mhz, each.beam, each.point.is_finer) for mhz in own_mhz]
        )
    return tuple(found)
