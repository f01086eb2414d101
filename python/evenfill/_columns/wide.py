"""Choices as n × K arrays: a row for each choice, and a column for each option."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from evenfill._columns.numbers import Floats, numbers_of
from evenfill._errors import InputError

Shape = tuple[int, int]


def shape_of(value: Any) -> Shape | None:
    """That of a table or a list of lists; None for a column or a number."""
    if isinstance(value, list | tuple):
        return _nested("value", value)
    shape: Any = getattr(value, "shape", ())
    if len(shape) == 2 and shape[1] == 0:
        raise InputError("value has no columns", "give one for each option")
    return (shape[0], shape[1]) if len(shape) == 2 else None


def _nested(name: str, rows: Any) -> Shape | None:
    if not (rows and isinstance(rows[0], list | tuple | np.ndarray) and np.ndim(rows[0][:0]) == 1):
        return None
    for row, cells in enumerate(rows):
        if (count := len(cells) if isinstance(cells, Sized) else 1) != len(rows[0]) or not count:
            problem = f"{name} has {count} options at row {row}, and {len(rows[0])} at row 0"
            remedy = 'give each row as many, with NaN for those that it lacks and on_missing="skip"'
            raise InputError(problem, remedy, name, row)
    return len(rows), len(rows[0])


def check_labels(value: Any, others: Mapping[str, Any]) -> None:
    """Cells are paired by their places, which pandas' users do not expect where labels say else."""
    if not type(value).__module__.startswith("pandas"):
        return
    for name, own in others.items():
        axes = own.axes if type(own).__module__.startswith("pandas") else ()
        for theirs, ours in zip(reversed(axes), reversed(value.axes), strict=False):
            if not theirs.equals(ours) and set(theirs) == set(ours):
                problem = f"{name} has the labels of value in another order"
                raise InputError(problem, "put them in the same order, with reindex")


def flat(name: str, given: Any, shape: Shape) -> float | Floats:
    """One number, one for each option, a column of one for each row, or all, row after row."""
    if isinstance(given, list | tuple):
        _nested(name, given)
    cells = np.asanyarray(given)
    if cells.dtype.kind in "UST":
        cells = np.asarray(given, dtype=object)
    if cells.ndim and cells.shape not in (shape, shape[1:], (1, shape[1]), (shape[0], 1)):
        rows, width = shape
        problem = f"{name} has the shape {cells.shape}, and value {shape}"
        row = min(len(cells), rows) if cells.shape[1:] == (width,) else 0
        remedy = f"give {rows} × {width}, {width} for all rows, {rows} × 1, or one number"
        raise InputError(f"{problem}, which first differ at row {row}", remedy, name, row)
    try:
        numbers = numbers_of(name, cells.ravel() if cells.ndim else cells[()])
    except InputError as error:
        raise _text_at(error, cells) if cells.ndim and error.row is not None else error from None
    if isinstance(numbers, float) or cells.shape == shape:
        return numbers
    if cells.shape == (shape[0], 1):
        return np.repeat(numbers, shape[1])
    # Copying long runs is several times quicker than copying short ones.
    runs = np.tile(numbers, min(shape[0], 256))
    return np.resize(runs, shape[0] * shape[1])


def flat_keys(given: Any, shape: Shape) -> Any:
    """Keys for each row, for each option, or for all, row after row."""
    cells, (rows, width) = np.asarray(given), shape
    if cells.shape == (rows,) and rows == width > 1:
        problem = f"per has {rows} keys, which may be for the rows or for the options"
        raise InputError(problem, f"give it the shape {rows} × 1 or 1 × {width}")
    cells = cells[:, None] if cells.shape == (rows,) else cells
    if cells.shape not in (shape, shape[1:], (1, width), (rows, 1)):
        problem = f"per has the shape {cells.shape}, and value {shape}"
        raise InputError(problem, f"give {rows} keys, {width}, or {rows} × {width}")
    if cells.shape == shape or cells.dtype.kind in "iu":
        return np.broadcast_to(cells, shape).ravel()
    # Text is slow to convert, so that is done before it is repeated.
    from evenfill._columns.keys import series_of

    places = np.broadcast_to(np.arange(cells.size).reshape(cells.shape), shape).ravel()
    return series_of("per", cells.ravel()).gather(places)


def _text_at(error: InputError, cells: Any) -> InputError:
    row, option = divmod(error.row or 0, cells.shape[-1])
    what = error.problem.removesuffix(f" at row {error.row}")
    return InputError(f"{what} at row {row}, option {option}", error.remedy, error.column, row)


def in_shape(error: InputError, shape: Shape | None) -> InputError:
    """The core's error about a cell, with its row and its option."""
    if shape is None or error.cell is None or error.row is None:
        return error
    row, option = divmod(error.row, shape[1])
    return error.at(row).placed(f"row {row}, option {option}")
