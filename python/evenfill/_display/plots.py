"""The optional plotting library."""

from importlib import import_module
from typing import TYPE_CHECKING

from evenfill._display.picture import Picture
from evenfill._errors import missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_matplotlib(what: str) -> None:
    """Raise, with the command that installs it, unless matplotlib is there."""
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise missing_extra(what, "report") from error


def plot(picture: Picture) -> "Figure":
    """Demand along the ratio."""
    require_matplotlib("a plot")
    from evenfill._display.figures import demand_figure

    return demand_figure(picture)
