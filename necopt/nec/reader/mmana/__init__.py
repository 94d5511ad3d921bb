"""MMANA-GAL's .maa models, which are read by translating them into NEC cards."""

from necopt.nec.reader.mmana.sections import is_mmana
from necopt.nec.reader.mmana.translation import Translation, translate

__all__ = ["Translation", "is_mmana", "translate"]
