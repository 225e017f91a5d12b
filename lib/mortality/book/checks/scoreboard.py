"""The scoreboard, generated from the notebooks' records: as Markdown, and for a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill

from mortality.book.checks import checking
from mortality.book.running.notebooks import Notebook
from mortality.replication import formatting
from mortality.replication.conclusions import Conclusion
from mortality.replication.formatting import FAR, chip, details, shade, summary
from mortality.replication.printed import papers
from mortality.replication.verdicts import VERDICTS, Record, counted
from mortality.reports.page import MEANINGS, png_address

STORED = " (stored outputs; not run here)"


@dataclass(frozen=True)
class Scoreboard:
    """Every verdict of the book."""

    records: list[Record]
    conclusions: list[Conclusion]

    @classmethod
    def of(cls, notebooks: Sequence[Notebook]) -> "Scoreboard":
        return cls(checking.records(notebooks), checking.conclusions(notebooks))

    def own(self, key: str) -> tuple[list[Record], list[Conclusion]]:
        """One paper's records and conclusions."""
        return (
            [record for record in self.records if record.paper == key],
            [one for one in self.conclusions if one.paper == key],
        )

    def headlines(self, key: str) -> list[Conclusion]:
        """The conclusions that the front page and the README show for a paper."""
        by_key = {one.key: one for one in self.own(key)[1]}
        return [by_key[name] for name in papers()[key].get("headlines", by_key)]

    def lines(self, key: str, numbers: bool) -> Iterator[str]:
        """A paper's conclusions, with their notes or else with the tallies of its numbers."""
        records, concluded = self.own(key)
        yield f"{key}: {summary(records)}" if numbers else f"{key}:"
        for one in concluded:
            head = f"{one.count} ({one.source}){STORED * (not one.executed)}:"
            yield _wrapped(f"{head} {one.statement} {one.note * (not numbers)}")
        for item in dict.fromkeys(record.item for record in records if numbers):
            cells = [record for record in records if record.item == item]
            stale = sum(not record.executed for record in cells)
            aside = f" ({stale} from stored outputs)" if stale else ""
            yield f"  {item:<8}{summary(cells)}{aside}"
        if numbers:
            yield from map(_wrapped, details(records))

    def in_words(self, key: str) -> str:
        """A paper's tally, for use outside the site."""
        records = self.own(key)[0]
        counts = f"Verdicts on its {len(records)} printed numbers: {summary(records)}."
        return " ".join([counts, *details(records)])

    def tally(self, key: str) -> str:
        """A paper's tally as a bar, with a link to its page."""
        link = f"[Its conclusions and every number](/book/scoreboard/{key}.md)"
        return f"{_bar(self.own(key)[0])}\n\n{link}"

    def findings(self) -> str:
        """Each paper's headline conclusions, under a link to its part."""
        blocks = []
        for key, about in papers().items():
            blocks += [
                f"### [Part {about['part']}. {about['name']}](/book/{about['notebook']})",
                f"{about['citation']} {about.get('subject', '')} "
                f"[All verdicts](/book/scoreboard/{key}.md).",
                *(one.html(note=False) for one in self.headlines(key)),
            ]
        return "\n\n".join(blocks)

    def chips(self, key: str) -> Iterator[str]:
        """The tally of a paper's conclusions, and that of our findings, as HTML."""
        for source, whose in [("paper", "Its conclusions"), ("ours", "Our findings")]:
            own = [one for one in self.own(key)[1] if one.source == source]
            counts = Counter(one.verdict for one in own)
            chips = [
                chip(verdict, f"{verdict}: {counts[verdict]}")
                for verdict in MEANINGS["conclusions"]
                if counts[verdict]
            ]
            if others := sum(bool(one.substitute) for one in own):
                chips.append(f"({others} on substitute data)")
            if chips:
                yield f"{whose}: {' '.join(chips)}"

    def overview(self) -> str:
        """Each paper's tallies, under a link to its page."""
        blocks = []
        for key, about in papers().items():
            title = f"{about['name']}: {about['citation']}"
            blocks.append(f"### [{title}](/book/scoreboard/{key}.md)")
            blocks += [*self.chips(key), _bar(self.own(key)[0])]
        return "\n\n".join(blocks)

    def page(self, key: str) -> str:
        """One paper's conclusions, and then its numbers, table by table."""
        records, concluded = self.own(key)
        blocks = ["## Conclusions"]
        for one in concluded:
            # The page is one folder below `book`, as each chapter is.
            target = one.notebook.removeprefix("book/").replace(".ipynb", ".html")
            link = f' <a href="../{escape(target)}">The test</a>{STORED * (not one.executed)}'
            blocks.append(one.html(more=link))
        blocks += [
            "These are the conclusions that the book has put to a test, in our own words. "
            "The paper may draw others.",
            "## Printed numbers",
            _bar(records),
            _scatter_plot(counted(records)),
        ]
        for item, about in papers()[key]["items"].items():
            cells = [record for record in records if record.item == item]
            sources = {record.notebook: record.executed for record in cells}
            links = [
                f"[](/{path}){STORED * (not ran)}" for path, ran in sources.items()
            ]
            blocks += [
                f"### {escape(about['title'])}",
                f"Computed in {', '.join(links)}.",
                formatting.html(cells, about.get("result", ())),
            ]
        return "\n\n".join(blocks)


def legend(of: str) -> str:
    """What each verdict on "numbers" or on "conclusions" means."""
    rows = [
        f"| {chip(verdict, verdict)} | {meaning.capitalize()} |"
        for verdict, meaning in MEANINGS[of].items()
    ]
    return "\n".join(["| Verdict | Meaning |", "| --- | --- |", *rows])


def _wrapped(text: str) -> str:
    return fill(text, 88, initial_indent="  ", subsequent_indent="      ")


def _bar(records: Sequence[Record]) -> str:
    """The share of each verdict as a bar, over the counts."""
    order = list(VERDICTS)
    ranked = sorted(counted(records), key=lambda r: (order.index(r.verdict), shade(r)))
    parts = "".join(
        f'<span class="{shade}" style="flex:{count}"></span>'
        for shade, count in Counter(map(shade, ranked)).items()
    )
    bar = f'<div class="bar" role="img" aria-label="{summary(records)}">{parts}</div>'
    return f'<div class="tally">{bar}\n{formatting.digest(records)}</div>'


def _scatter_plot(records: Sequence[Record]) -> str:
    """A plot of ours against printed for the approximated numbers, if there are any."""
    import matplotlib.pyplot as plt

    from mortality import plots

    gauged = [record for record in records if record.gap is not None]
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
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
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
