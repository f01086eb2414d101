"""The keywords of the public functions, as type checkers and editors are to see them."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, get_args

import polars as pl

from evenfill._columns.budgets import Budgets
from evenfill._columns.request import DatasetOptions, Keys
from evenfill._columns.terms import Field
from evenfill._options import DECLARED
from evenfill._rules import DEFAULT_TOLERANCE


class _Pandas(Protocol):
    """Stands for a pandas DataFrame, since pandas need not be installed."""

    def assign(self, *arguments: Any, **columns: Any) -> Any: ...


class _Arrow(Protocol):
    """Stands for a pyarrow Table, since pyarrow may have no type hints."""

    def to_batches(self) -> Any: ...


Frame = TypeVar("Frame", bound=pl.DataFrame | pl.LazyFrame | _Pandas | _Arrow)
"""A table that comes back in its own type."""
Function = TypeVar("Function", bound=Callable[..., Any])


class JobOptions(DatasetOptions, total=False):
    """See `evenfill.allocate_table`."""

    budget: Budgets | None
    value: Field
    cost: Field
    cap: Field | None
    by: Keys | None


_DEFAULTS = {name: option.default for name, (_, option) in DECLARED.items()}
_DEFAULTS |= {"tolerance": DEFAULT_TOLERANCE, "prefix": ""}


def spelled_out(function: Function) -> Function:
    """Show the keys of `**options: Unpack[...]` as keywords, to `help` and to notebooks."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    (kind,) = get_args(rest.annotation)
    more = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=_DEFAULTS.get(name),
            annotation=DECLARED[name][0] if name in DECLARED else hint,
        )
        for name, hint in kind.__annotations__.items()
        if name not in signature.parameters
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*named, *more])
    return function
