"""Which of the rows that may be totals are, by their labels and sums together."""

import numpy as np

from evenfill._io.text.cells import Flags, Places
from evenfill._io.text.sums import Match, Sums
from evenfill._io.text.suspects import LAST_ROWS, Label

# Each round finds totals among the rows that the last one took for data.
_ROUNDS = 3


def judge(
    sums: Sums, places: Places, label: Places, is_repeated: Flags, gaps: list[Flags]
) -> tuple[Flags, Flags]:
    """The totals, and the rows that are worth a note. `gaps` has the empty cells of columns."""
    columns = (sums.own != 0).any(axis=2).sum(axis=1)
    end = places[(columns > 0) & (label != Label.STATISTIC)].max(initial=-1)
    is_last = places == end
    is_named, nothing = label >= Label.PREFIX, np.zeros_like(is_last)
    is_large = (np.abs(sums.own) > sums.largest).any(axis=2).sum(axis=1) * 2 > columns
    # A gap tells only in a column where little else is empty.
    has_gap = np.any([nothing, *(gap for gap in gaps if (gap & ~is_named).sum() <= 1)], axis=0)
    is_bare = label == Label.BARE
    totals = (label == Label.CERTAIN) | (is_bare & (has_gap | ~is_repeated & (is_last | is_large)))
    doubts = (is_named | (places > end)) & (columns > 0)
    is_marked = has_gap | (label >= Label.WEAK)
    is_last_marked = is_last & ~is_repeated & (has_gap | is_named)
    kinds = [label == kind for kind in (Label.BARE, Label.SUFFIX, Label.PREFIX)]
    guesses = [kind for kind in (*kinds, is_named, *gaps) if kind.any()]
    for _ in range(_ROUNDS):
        before = totals.copy()
        # Rows of one kind may be the subtotals, which end one another's groups.
        for guess in guesses:
            matches = sums.matches(totals | guess)
            totals |= guess & _subtotals(matches, guess, columns, is_named)
        whole = sums.matches(totals)[0]
        is_long, is_near = whole.rows >= 10, (whole.near >= 1) & (whole.rows >= 2)
        # Among a few small integers, a sum is easily chance.
        is_double = (whole.exact >= 2) & (whole.rows >= 3)
        is_strong = is_double | whole.is_telling | is_long
        found = is_near & (is_last_marked | (is_marked & is_strong) | (is_last & is_long))
        found |= is_double & (is_last | whole.is_telling | is_long) | (is_long & whole.is_telling)
        totals |= found
        is_rounded = (whole.near >= np.maximum(columns, 2)) & (whole.rows >= 3)
        doubts |= is_double | is_rounded | (is_marked & is_near)
        if (totals == before).all():
            break
    # Below a total, these are totals too: its average, or one of a higher level.
    joins = (label == Label.STATISTIC) | is_bare | (is_named & has_gap)
    joins &= np.r_[False, np.diff(places) == 1]
    for _ in range(LAST_ROWS):
        totals |= joins & np.roll(totals, 1)
    return totals, doubts


def _subtotals(matches: list[Match], guess: Flags, columns: Places, is_named: Flags) -> Flags:
    """Those of the guessed rows that sum a group, unless they are so few that it is chance."""
    is_sum, is_proof, is_near = (np.zeros_like(guess) for _ in range(3))
    for match in matches:
        is_full = (match.near >= 1) & (match.near == columns)
        is_good = guess & ((match.exact >= 2) | match.is_telling | is_full)
        is_sum |= is_good & (match.rows >= 1)
        # A group of one row proves nothing, and small numbers little.
        is_sure = match.is_telling | (match.near >= 3) | (match.near >= 2) & (match.rows >= 3)
        is_sure |= is_named & (match.near >= 2)
        is_proof |= is_good & (match.rows >= 2) & (is_sure | (guess.sum() > 1) & is_named)
        is_near |= guess & (match.near >= 1) & (match.rows >= 2)
    is_habit = is_sum.sum() == guess.sum() and (is_sum & is_near).sum() >= 2 + (columns.max() < 2)
    if not is_habit and (not is_proof.any() or 2 * is_sum.sum() < guess.sum()):
        return np.zeros_like(guess)
    found: Flags = is_sum | (is_near & is_named & (is_proof.sum() > 1))
    return found
