"""Names that people typed, which match in any case or padding."""

import unicodedata
from collections.abc import Sequence

import polars as pl

from evenfill._errors import note, shown


def folded(name: str) -> str:
    """What is the same in all spellings of a name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class LooseSchema(pl.Schema):
    """A schema that knows each column under any spelling of its name."""

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(matches(self, name))

    def __missing__(self, name: str) -> pl.DataType:
        for own in matches(self, name):
            return self[own]
        raise KeyError(name)

    def __setitem__(self, name: str, dtype: object) -> None:
        # Polars' own check for repeated names would now refuse `cost` beside `Cost`.
        super(pl.Schema, self).__setitem__(name, dtype)  # type: ignore[assignment]

    @classmethod
    def of(cls, schema: pl.Schema) -> "LooseSchema":
        """The same columns."""
        loose = cls()
        for name, dtype in schema.items():
            loose[name] = dtype
        return loose


def matches(schema: pl.Schema, name: str) -> list[str]:
    """The columns that `name` may mean."""
    if isinstance(schema, LooseSchema):
        return [own for own in schema if folded(own) == folded(name)]
    return [name] if name in schema else []


def note_lookalikes(keys: Sequence[pl.Series]) -> None:
    """`North` and `north ` would each get a budget, which is seldom meant."""
    for column in keys:
        if not isinstance(column.dtype, pl.String | pl.Categorical | pl.Enum):
            continue
        cells = column.drop_nulls().unique(maintain_order=True).cast(pl.String)
        plain = cells.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
        for name in plain.filter(plain.is_duplicated()).head(1):
            pair = cells.filter(plain == name).head(2)
            one, other = map(shown, pair)
            # Two forms of one letter look the same, unless they are spelled out.
            if pair.str.normalize("NFC").n_unique() == 1:
                one, other = (f"{shown(cell)} ({cell[:60]!a})" for cell in pair)
            note(f"in {column.name}, {one} and {other} differ, so each has a budget of its own")
