"""Rules: the ways to give each row a group ratio."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from evenfill._errors import InputError, shown
from evenfill._quantities import Quantity, read_count, read_number

DEFAULT_TOLERANCE = 0.01


@dataclass(frozen=True, init=False)
class _Tolerant:
    tolerance: float

    def __init__(self, tolerance: Quantity = DEFAULT_TOLERANCE) -> None:
        number = read_number("tolerance", tolerance)
        if not number >= 0:
            raise InputError(f"tolerance is {number}", "give 0 or more, such as 0.01 for 1%")
        object.__setattr__(self, "tolerance", number)


class Bands(_Tolerant):
    """Groups rows whose ratios are within a factor of `1 + tolerance`, on a fixed grid.

    A tolerance of 0 gives the exact optimum, with ties shared; `inf` makes all rows one group.
    """


class Smooth(_Tolerant):
    """No groups: a row's share of its cap rises from 0 to 1 over a factor of `1 + tolerance`.

    No row jumps when the data changes a little, but as much money moves in all as under ranking.
    """


@dataclass(frozen=True, eq=False)
class Labels:
    """Groups rows by the caller's labels: integers, strings or categoricals.

    Args:
        labels: One for each row. For a table or a dataset, one or more columns or expressions.
        ratio: Maps each label to its group ratio. By default that is the group's
            Σ value × cap / Σ cost × cap.
    """

    labels: Any
    ratio: Mapping[Any, float] | None = None


@dataclass(frozen=True, eq=False, init=False)
class Cells:
    """Groups rows whose attributes are close: by a grid, or around given representatives.

    Args:
        attributes: An n × d array. For a table or a dataset, one or more columns or expressions.
        radius: Half the width of a grid cell: one number, or one for each attribute. With
            representatives, the furthest that a row may be from its own.
        representatives: An m × d array. Each row joins the nearest, by Euclidean distance.
        ratio: Gives the group ratios from an m × d array of representatives or cell centres, or
            one group ratio from one point. By default as for `Labels`.
    """

    attributes: Any
    radius: tuple[float, ...]
    representatives: Any
    ratio: Callable[[Any], Any] | None

    def __init__(
        self,
        attributes: Any,
        radius: Quantity | Iterable[Quantity],
        representatives: Any = None,
        ratio: Callable[[Any], Any] | None = None,
    ) -> None:
        given: Any = radius
        is_one = (
            isinstance(given, str)
            or not isinstance(given, Iterable)
            or getattr(given, "ndim", 1) == 0
        )
        radii = tuple(read_number("radius", one) for one in ([given] if is_one else given))
        if not radii or not all(one > 0 for one in radii):
            raise InputError(f"radius is {shown(radius)}", "give a number above 0")
        if representatives is not None and len(set(radii)) > 1:
            raise InputError("representatives take one radius", "scale the attributes instead")
        if ratio is not None and not callable(ratio):
            raise InputError(f"ratio is {shown(ratio)}", "give a function of the coordinates")
        vars(self).update(
            attributes=attributes, radius=radii, representatives=representatives, ratio=ratio
        )


@dataclass(frozen=True)
class Quantiles:
    """Groups rows down the ratio: into `groups` of equal demand, or into groups of `size` rows.

    Rows of equal ratio are never split.
    """

    groups: int | None = None
    size: int | None = None

    def __post_init__(self) -> None:
        given = {name: count for name, count in vars(self).items() if count is not None}
        if len(given) != 1:
            raise InputError("Quantiles takes groups or size", "give exactly one of them")
        vars(self).update({name: read_count(name, count) for name, count in given.items()})


Rule: TypeAlias = Bands | Labels | Cells | Quantiles | Smooth


def core_rule(rule: object) -> tuple[str, float]:
    """A rule as the core takes it: its kind and its number."""
    match rule:
        case Bands(tolerance=tolerance):
            return "bands", tolerance
        case Smooth(tolerance=tolerance):
            return "smooth", tolerance
        case Quantiles(groups=int(groups)):
            return "groups", float(groups)
        case Quantiles(size=int(size)):
            return "size", float(size)
        case Labels():
            return "labels", 0.0
        case Cells():
            return "cells", 0.0
    raise InputError(f"rule is {shown(rule)}", "give a rule such as ef.Bands(0.05)")
