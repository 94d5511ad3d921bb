"""The sources of fields, by the names that `solve.model` takes."""

from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.sources.analytic import Analytic
from necopt.fields.sources.direct import DirectMom
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured.scope import is_better_structured
from necopt.fields.sources.structured.source import StructuredMom

SOURCES: dict[str, type[FieldModel]] = {source.name: source for source in (Analytic, EmbeddedMom, DirectMom)}


def source_for(name: str, antenna: Antenna) -> type[FieldModel]:
    """The source of this name. `mom` has two solvers, and takes the one that suits the antenna."""
    source = SOURCES[name]
    return StructuredMom if source is EmbeddedMom and is_better_structured(antenna) else source
