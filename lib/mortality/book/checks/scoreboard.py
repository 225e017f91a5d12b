"""Every verdict in a set of notebooks, and its text for a terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import fill

from mortality.book.checks import checking
from mortality.book.running.notebooks import Notebook
from mortality.replication.conclusions import Conclusion
from mortality.replication.formatting import details, summary
from mortality.replication.printed import papers
from mortality.replication.verdicts import Record

STORED = " (stored outputs; not run here)"


@dataclass(frozen=True)
class Scoreboard:
    """Every verdict of the book, and the notebooks that give them."""

    records: list[Record]
    conclusions: list[Conclusion]
    notebooks: Sequence[Notebook] = ()

    @classmethod
    def of(cls, notebooks: Sequence[Notebook]) -> "Scoreboard":
        return cls(
            checking.records(notebooks), checking.conclusions(notebooks), notebooks
        )

    def own(self, key: str) -> tuple[list[Record], list[Conclusion]]:
        """One paper's records and conclusions."""
        return (
            [record for record in self.records if record.paper == key],
            [one for one in self.conclusions if one.paper == key],
        )

    def headlines(self, key: str) -> list[Conclusion]:
        """The claims in a paper's summary, which the front page and the README repeat."""
        claims = {one.key: one for one in self.own(key)[1] if one.headline}
        order = papers()[key].get("headlines", claims)
        return [claims[name] for name in order if name in claims]

    def lines(self, key: str, numbers: bool) -> Iterator[str]:
        """A paper's claims, with their notes or else with the tallies of its numbers."""
        records, concluded = self.own(key)
        yield f"{key}: {summary(records)}" if numbers else f"{key}:"
        for one in concluded:
            yield _wrapped(
                f"({one.source}) {one.statement}{STORED * (not one.executed)}"
            )
            yield _wrapped(f"{one.answer} {one.remarks * (not numbers)}", 6)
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


def _wrapped(text: str, indent: int = 2) -> str:
    return fill(text, 88, initial_indent=" " * indent, subsequent_indent=" " * 6)
