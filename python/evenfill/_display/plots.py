"""The optional plotting library."""

from importlib import import_module

from evenfill._errors import missing_extra


def require_matplotlib(what: str) -> None:
    """Raise, with the command that installs it, unless matplotlib is there."""
    try:
        import_module("matplotlib")
    except ImportError as error:
        raise missing_extra(what, "report") from error
