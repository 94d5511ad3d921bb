"""What each method can do. Other code asks these traits, and never for a method's name.

The classes themselves are listed in `search.auto`, so that reading a problem file need not import them.
"""

from typing import Literal, NamedTuple

MethodName = Literal["auto", "ga", "aggregation", "pso", "hybrid", "cmaes", "convex", "nsga2"]


class Traits(NamedTuple):
    """The traits of one value of `solve.method`."""

    resumes: bool = False
    """It can go on from a design once the goal's samples have changed."""
    needs_only_scores: bool = False
    """It needs no model of the fields, so it can also vary sizes."""
    varies_loads: bool = False
    """It does not take the field to be linear in all that it changes."""
    is_cartesian: bool = False
    """It prefers a complex weight as real and imaginary parts, and not as amplitude and phase."""
    evolves: bool = True
    """Its work is that of a population over generations."""
    adapts_steps: bool = False
    """It learns the size of its steps, and so needs few designs."""
    improves_one: bool = True
    """It can improve a single figure."""
    trades_off: bool = False
    """It can trace a front."""
    takes_fitness: bool = True
    """It can follow a function that is no figure of the registry."""


METHOD_TRAITS: dict[str, Traits] = {
    "auto": Traits(
        resumes=True,
        needs_only_scores=True,
        varies_loads=True,
        is_cartesian=True,
        evolves=False,
        trades_off=True,
    ),
    "cmaes": Traits(needs_only_scores=True, varies_loads=True, is_cartesian=True, adapts_steps=True),
    "ga": Traits(needs_only_scores=True, varies_loads=True, is_cartesian=True),
    "pso": Traits(needs_only_scores=True, varies_loads=True),
    "hybrid": Traits(resumes=True, needs_only_scores=True),
    "aggregation": Traits(),
    "convex": Traits(resumes=True, is_cartesian=True, evolves=False, trades_off=True, takes_fitness=False),
    "nsga2": Traits(varies_loads=True, improves_one=False, trades_off=True),
}


def methods_with(trait: str) -> str:
    """The names of the methods that have a trait, as a message lists them."""
    *others, last = (f'"{name}"' for name, traits in METHOD_TRAITS.items() if getattr(traits, trait))
    return f"{', '.join(others)} or {last}"
