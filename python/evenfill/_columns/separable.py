"""Plans, streams and clusters see some rows at a time, so expressions must not need the others."""

import polars as pl

from evenfill._columns.job import Job
from evenfill._columns.terms import private, resolve
from evenfill._errors import InputError


def check_separable(job: Job, who: str, with_budget: bool = False) -> None:
    """Raise for an expression such as `value / avg(value)`."""
    table = job.selection.table
    terms = [term for role, term in job.selection.terms.items() if with_budget or role != "budget"]
    if (where := job.request.where) is not None:
        terms.append(resolve(table, "where", where, False))
    for term in (term for term in terms if not term.is_name):
        blank = pl.LazyFrame([[None] * len(table.schema)] * 2, table.schema, orient="row")
        # Polars moves a slice down into the source unless a row depends on others.
        steps = term.add_to(blank, private("probe")).slice(1, 1).explain().splitlines()
        if any(step.lstrip().startswith("SLICE") for step in steps):
            raise InputError(
                f"{term.label} depends on other rows, which {who} does not see",
                "work it out first, as a column of the input",
            )
