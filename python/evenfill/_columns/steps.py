"""What is kept of allocated rows, to show them."""

from evenfill._columns.numbers import Batch, Floats
from evenfill._display.picture import Rows, Stepped
from evenfill._options import Settings, settings

_ROLES = ("value", "cost", "cap", "minimum", "weight", "width", "one_of", "key")


def pictured(checked: Settings, batch: Batch, skipping: Floats | None = None) -> Rows | Stepped:
    """`skipping` is the value, with NaN for rows that were skipped for another column."""
    value = batch["value"] if skipping is None else skipping
    if not checked.roles:
        return value, batch["cost"], batch["cap"], checked.whole_units
    return stepped(checked, batch | {"value": value})


def stepped(checked: Settings, batch: Batch) -> Stepped:
    """The steps are by their own ratios, and go on below any `min_ratio`."""
    options = {name: checked.options[name] for name in ("whole_units", "must_choose", "seed")}
    own = {role: cells for role, cells in batch.items() if role.startswith(_ROLES)}
    return Stepped(settings(options | {"on_missing": "skip"}, roles=checked.roles).pickled, own)
