"""Pictures of a paper's verdicts on numbers: a bar, and a scatter plot."""

from collections import Counter
from collections.abc import Sequence

from mortality.replication import formatting
from mortality.replication.formatting import FAR, shade, summary
from mortality.replication.verdicts import VERDICTS, Record, counted
from mortality.reports.page import png_address


def bar(records: Sequence[Record]) -> str:
    """The share of each verdict as a bar, over the counts."""
    order = list(VERDICTS)
    ranked = sorted(counted(records), key=lambda r: (order.index(r.verdict), shade(r)))
    parts = "".join(
        f'<span class="{shade}" style="flex:{count}"></span>'
        for shade, count in Counter(map(shade, ranked)).items()
    )
    bar = f'<div class="bar" role="img" aria-label="{summary(records)}">{parts}</div>'
    return f'<div class="tally">{bar}\n{formatting.digest(records)}</div>'


def scatter_plot(records: Sequence[Record]) -> str:
    """A plot of ours against printed for the approximated numbers, if there are any."""
    import matplotlib.pyplot as plt

    from mortality import plots

    gauged = [record for record in counted(records) if record.gap is not None]
    drawn = [r for r in gauged if r.number.value > 0 and (r.computed or 0) > 0]
    if not drawn:
        return ""
    with plt.rc_context():
        plots.use_style()
        figure = plt.Figure((4.8, 4.6))
        ax = figure.subplots()
        for far, marker, colour in [(False, "o", "#0072B2"), (True, "x", "#D55E00")]:
            own = [r for r in drawn if (abs(r.gap or 0) > FAR) == far]
            name = f"{'Beyond' if far else 'Within'} {FAR:.0%} ({len(own)})"
            points = [(r.number.value, r.computed) for r in own]
            if points:
                ax.loglog(
                    *zip(*points), marker, color=colour, ms=5, alpha=0.7, label=name
                )
        limits = [*ax.get_xlim(), *ax.get_ylim()]
        ends = min(limits), max(limits)
        ax.plot(ends, ends, color=plots.GREY, lw=1, zorder=0)
        ax.set(xlim=ends, ylim=ends, xlabel="Printed", ylabel="Ours", aspect=1)
        ax.legend(loc="upper left")
        plots.log_axis(ax)
        ticks = [tick for tick in ax.get_yticks() if ends[0] <= tick <= ends[1]]
        ticks = ticks[:: 1 + len(ticks) // 6]  # side by side, more would overlap
        ax.set_xticks(ticks, [f"{tick:f}".rstrip("0").rstrip(".") for tick in ticks])
        source = png_address(figure)
    unseen = len(gauged) - len(drawn)
    caption = (
        "Ours against printed for each approximated number, on logarithmic axes. A point on "
        "the line is a match."
    ) + f" Not drawn: {unseen} where either is zero or negative." * bool(unseen)
    return (
        '<div class="nearness"><img alt="A scatter plot of our numbers against the printed '
        f'ones" src="{source}">\n<p><small>{caption}</small></p></div>'
    )
