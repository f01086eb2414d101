"""What differs from the last run, in sentences."""

from evenfill._columns.job import Job
from evenfill._display.text import counted, percent
from evenfill._report.words import amount
from evenfill._results import Change


def change(job: Job, found: Change, budget: float) -> dict[str, str]:
    """By heading. Rows that came or went are kept for last."""

    def share(sum_: float) -> str:
        part = f", or {percent(sum_ / budget)} of the budget," if budget > 0 and sum_ else ""
        return amount(sum_) + part

    lines = {}
    if found.taken is not None:
        lines["Taken"] = (
            f"{share(found.taken)} was taken from rows that are in both runs, beyond what a "
            "smaller budget or cap took."
        )
        lines["Switched"] = (
            f"{counted(found.switched or 0, 'row')} in both runs went from nothing to something, "
            "or back."
        )
    gone = "" if found.gone is None else f", {found.gone:,} gone"
    lines["Rows"] = f"{found.matched:,} in both runs, {found.new:,} new{gone}."
    if found.kept is not None and not job.settings.is_steered:
        lines["Kept their group"] = f"{counted(found.kept, 'row')}."
    if found.moved is None:
        return lines
    return lines | {
        "Changed hands": f"{share(found.moved)} went from some rows to others, counting those "
        "that are new or gone.",
        "Gained": f"{counted(found.rows_gained or 0, 'row')}, {amount(found.gained or 0)} in all.",
        "Lost": f"{counted(found.rows_lost or 0, 'row')}, {amount(found.lost or 0)} in all.",
    }
