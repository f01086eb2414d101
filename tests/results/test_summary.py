"""What a result tells its reader."""

import evenfill as ef


def test_printed_summary():
    result = ef.allocate([9, 5, 4, 1, None], 1, budget=2, tolerance=9.5, on_missing="skip")
    assert (result.full, result.shared, result.left_out, result.skipped) == (0, 3, 1, 1)
    assert repr(result).splitlines() == [
        "rows   5: 0 funded in full, 3 shared, 1 left out, 1 skipped",
        "spent  2 of a budget of 2",
        "value  12 against an optimum of 14 (a loss of 2, or 14.3%)",
        f"price  {result.price:g} (value per cost where the money runs out)",
        "level  0.666667 (what a row gets there, up to its cap)",
    ]


def test_summary_when_the_budget_buys_everything():
    result = ef.allocate([1] * 2000, 1, budget="1.5M")
    for words in (
        "2,000 funded in full",
        "2,000 of a budget of 1,500,000",
        "no loss",
        "everything",
    ):
        assert words in str(result)
    assert result.to_dict()["level"] is None
