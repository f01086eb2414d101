"""Labels and attributes become tags on the rows: a code, or a group ratio where that is known."""

from evenfill._options import Settings
from evenfill._rules import Cells, Labels, Rule
from evenfill._tagging.cells import CellTagger, geometry, ratios_at
from evenfill._tagging.labels import LabelTagger, as_mapping, first_rows
from evenfill._tagging.tagger import Tagger, checked_ratio

__all__ = [
    "CellTagger",
    "Tagger",
    "as_mapping",
    "checked_ratio",
    "first_rows",
    "geometry",
    "ratios_at",
    "tagger_for",
]


def tagger_for(rule: Rule | None, settings: Settings, lenient: bool = False) -> Tagger | None:
    """None for a rule that needs nothing but the ratios.

    A `lenient` tagger does not raise for a bad row, but marks it with an infinite value, which
    fails its instance alone.
    """
    if isinstance(rule, Labels):
        return LabelTagger(rule, settings, lenient)
    return CellTagger(rule, settings, lenient) if isinstance(rule, Cells) else None
