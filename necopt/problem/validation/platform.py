"""Mistakes in [platform], and in the deck that it names."""

from necopt.problem.layout import deck_of, platform_key, platform_of
from necopt.problem.messages import Mistake
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import NEEDS_WIRES, Mistakes


def platform_mistakes(problem: ProblemTables) -> Mistakes:
    """With the decks read."""
    if problem.platform is None:
        return
    if problem.is_imported or problem.element.kind == "pattern":
        yield Mistake(
            "platform",
            "cannot couple to imported patterns, which have no currents. Put it in the model that made them",
        )
    if not problem.has_wires:
        yield Mistake("platform", f"couples to the elements, so it {NEEDS_WIRES}")
    deck = platform_of(problem)
    if deck is None:
        yield Mistake("platform.file", 'is missing. Name a NEC deck with no source, as in file = "mast.nec"')
        return
    key = platform_key(problem)
    model = deck.runs[0].model
    if any(run.model.sources for run in deck.runs):
        yield Mistake(key, f"{deck.name} has a source, and a platform is passive. Remove its EX cards")
    if any(run.model != model for run in deck.runs):
        yield Mistake(key, f"{deck.name} describes several structures. Keep one")
    if model.patches:
        yield Mistake(key, f"{deck.name} has surface patches, and a platform is wires. Use a wire grid")
    own = deck_of(problem)
    if model.ground and model.ground != (own and own.runs[0].model.ground):
        home = "the antenna's deck" if problem.array.layout == "deck" else "[ground]"
        yield Mistake(key, f"{deck.name} has a ground of its own. Remove its GN card, and state it in {home}")
