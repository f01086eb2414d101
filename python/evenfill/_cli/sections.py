"""Help in which flags are grouped by purpose, the common ones first."""

import click

_SECTIONS = {
    "Start here": "budget budgets value cost cap output plot report as_json",
    "Several budgets, or some of the rows": "by budget_column where summary on_error",
    "Floors, ceilings and targets": "minimum limits target min_ratio",
    "One of several offers": "one_of must_choose",
    "Whole units": "whole_units rounding key seed",
    "Staying close to the last run": "previous inertia max_moved blend",
    "How near-equal rows share": (
        "tolerance share weight smooth group_by attributes radius groups group_size audit"
    ),
    "Reading files": (
        "sheet format decimal separator encoding header_row first_row last_row total_row on_missing"
    ),
    "Writing files": "prefix partition_by",
    "Large or remote data": "memory_limit threads cluster scratch storage_options",
}


class Sectioned(click.Command):
    """A flag that has no section comes last, so none is ever left out."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = (own for own in self.get_params(ctx) if isinstance(own, click.Option))
        left = {flag.name: line for flag in flags if (line := flag.get_help_record(ctx))}
        sections = {
            title: [left.pop(name) for name in names.split() if name in left]
            for title, names in _SECTIONS.items()
        }
        for title, lines in (sections | {"Other": list(left.values())}).items():
            if lines:
                with formatter.section(title):
                    formatter.write_dl(lines)
