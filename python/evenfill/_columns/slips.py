"""Notes on requests that can be met, but that are seldom what was meant."""

from evenfill._columns.job import Job
from evenfill._errors import note, shown


def note_same_column(job: Job) -> None:
    """A sum of money is a cost or a cap. As both, it is squared."""
    cost, cap = job.fields["cost"], job.fields["cap"]
    if type(cost) is type(cap) is str and cost == cap and cost in job.table.schema:
        note(
            f"the column {shown(cost)} is both the cost and the cap, so a row can be given its "
            "square: if it is the total that a row asks for, keep it as the cost, with cap=1"
        )


def note_no_rows(job: Job, rows: int | None) -> None:
    """`rows` is how many took part."""
    if rows == 0 and (where := job.request.where) is not None:
        note(
            f"no row meets the condition {shown(str(where))}: check its spelling and its case, "
            "and put text in single quotes"
        )
