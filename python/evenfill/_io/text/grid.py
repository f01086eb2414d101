"""One file whose cells are text, and how its numbers are spelled."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from evenfill._columns.table import column
from evenfill._errors import InputError, shown
from evenfill._io.text.spelling import Evidence, number, weigh

LAST_ROWS = 5


class Grid:
    """The rows below the header, without those that are blank."""

    name: str
    frame: pl.LazyFrame
    sample: pl.DataFrame
    """The first rows."""
    is_whole = True
    """Whether those are all."""
    separator = ""
    dropped = range(0)
    """The rows that were left out: a total, and any averages after it."""

    def place(self, row: int, name: str | None = None) -> str:
        """A row, or its cell in the column `name`, as the user would find it."""
        raise NotImplementedError

    def diagnose(self) -> None:
        """After a failure to read, raise an error that names the line, if one is at fault."""

    def last_rows(self) -> pl.DataFrame:
        """A few rows from the end."""
        return (self.sample.lazy() if self.is_whole else self.frame).tail(LAST_ROWS).collect()

    def written(self, name: str) -> pl.Expr:
        """A column's cells whose spelling was their author's choice."""
        return column(name)

    def number(self, name: str, decimal: str | None) -> pl.Expr:
        """A column as float64."""
        return number(column(name), decimal)

    def drop_blank_columns(self, header: Sequence[str]) -> None:
        """Leave out the columns that have neither a name nor a cell."""
        blank = [n for n, own in zip(self.sample.columns, header, strict=True) if not own.strip()]
        for frame in (self.sample.lazy(), self.frame)[: 1 if self.is_whole else 2]:
            if blank:
                used = frame.select((pl.col(blank).str.strip_chars() != "").any()).collect()
                blank = [name for name in blank if not used[name].item()]
        self.frame, self.sample = self.frame.drop(blank), self.sample.drop(blank)

    @cached_property
    def _file_marks(self) -> set[str]:
        """The decimal marks that columns of numbers vouch for."""
        found = (weigh(self.sample.lazy(), self.written(name)) for name in self.sample.columns)
        return {mark for one in found if one.is_numeric and (mark := _vouched(one))}

    def decimal_of(self, name: str) -> tuple[str | None, Evidence]:
        """The column's decimal mark, by its own cells or else by the file's other numbers."""
        own = weigh(self.sample.lazy(), self.written(name))
        if not self.is_whole and not _vouched(own) and self.separator != ",":
            own = weigh(self.frame, self.written(name))
        if (mark := _vouched(own)) or own.doubtful is None:
            return mark, own
        marks, has_comma = self._file_marks, "," in own.doubtful
        # Between commas, a stray `"1,5"` elsewhere is too little to make 1.234 a thousand.
        if len(marks) == 1 and (has_comma or marks == {"."} or self.separator != ","):
            return next(iter(marks)), own
        if not has_comma and not marks and self.separator != ";":
            return None, own
        if not self.is_whole and (mark := _vouched(weigh(self.frame, self.written(name)))):
            return mark, own
        rows = self.frame.select(self.written(name).eq(own.doubtful).arg_true().first())
        raise InputError(
            f"{name} is {shown(own.doubtful)} at {self.place(rows.collect().item(), name)}, and "
            "nothing settles whether that mark is for decimals or thousands",
            'give the decimal mark with decimal="," or with decimal="."',
        )


def _vouched(found: Evidence) -> str | None:
    """With both, the rarer spelling is an error at its own line."""
    if not found.points and not found.commas:
        return None
    return "," if found.commas > found.points else "."
