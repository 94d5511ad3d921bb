"""The sources of fields, by the names that `solve.model` takes."""

from necopt.fields.model import FieldModel
from necopt.fields.sources.analytic import Analytic
from necopt.fields.sources.direct import DirectMom
from necopt.fields.sources.embedded import EmbeddedMom

SOURCES: dict[str, type[FieldModel]] = {source.name: source for source in (Analytic, EmbeddedMom, DirectMom)}
