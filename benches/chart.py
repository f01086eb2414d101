"""Runs the array benchmarks, and draws them."""

import arrays
from figures import BLUE, GREY, figure, log_log
from harness import duration


def run():
    peers, sizes = arrays.run()
    with figure("speed", panels=2) as (bars, lines):
        names = sorted(peers, key=peers.get, reverse=True)
        colours = [BLUE if name == "evenfill" else GREY for name in names]
        drawn = bars.barh(
            [name.split(",")[0] for name in names], [peers[n] for n in names], color=colours
        )
        bars.bar_label(drawn, [duration(peers[name]) for name in names], padding=3)
        bars.set(title=f"{arrays.ROWS:,} rows", xticks=[], xlim=(0, 1.35 * max(peers.values())))
        bars.spines["bottom"].set_visible(False)
        for name in ("evenfill", "NumPy", "HiGHS"):
            times = {rows: found[name] for rows, found in sizes.items() if name in found}
            lines.plot(list(times), list(times.values()), marker="o", label=name)
        log_log(lines, title="One call from Python", xlabel="rows", ylabel="seconds")
        lines.legend()
