"""The generated parts of pages. A page asks for one with `<!-- generated: NAME -->`."""

import re
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points

from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.site import tallies, verdict_pages
from mortality.common.arguments import one_of
from mortality.replication.formatting import summary
from mortality.resources import catalogue

MARKER = re.compile(r"<!-- generated: ([\w-]+)(?: ([\w-]+))?(?: (.+?))? -->")
Parts = dict[str, Callable[..., str]]


def fill(source: str, board: Scoreboard, page: str) -> str:
    """Replace each marker of the site's page, such as "book/index"."""
    parts: Parts = {
        "tally": partial(verdict_pages.numbers, board),
        "findings": partial(verdict_pages.findings, board),
        "overview": partial(verdict_pages.overview, board),
        "ours": partial(verdict_pages.our_claims, board),
        "headlines": partial(verdict_pages.headlines, board),
        "claims": partial(verdict_pages.claims, board),
        "exhibits": partial(verdict_pages.index, board),
        "table": partial(verdict_pages.table, board),
        "figure": partial(verdict_pages.figure, board),
        "verdicts": partial(verdict_pages.legend, board),
        "nearness": lambda key: tallies.scatter_plot(board.own(key)[0]),
        "downloads": _downloads,
        "commands": _commands,
    }
    filled = _filled(source, parts)
    filled = filled.replace(f'"{verdict_pages.ROOT}{page}.html#', '"#')
    return filled.replace(f'"{verdict_pages.ROOT}', '"' + "../" * page.count("/"))


def fill_plain(source: str, board: Scoreboard) -> str:
    """Replace each marker with plain Markdown, for a notebook outside the site."""

    def claims(key: str, headlines: bool = False) -> str:
        theirs = [one for one in board.own(key)[1] if one.source == "paper"]
        listed = board.headlines(key) if headlines else theirs
        return "\n".join(f"- {one.statement} **{one.answer}**" for one in listed)

    def exhibits(key: str) -> str:
        return "\n".join(
            f"- **{one.label}.** {one.title}: {summary(records) or one.outcome.lower()}."
            for one, records in verdict_pages.its_exhibits(board, key)
        )

    def table(key: str, item: str) -> str:
        records = [record for record in board.own(key)[0] if record.item == item]
        return f"Its numbers: {summary(records)}. The book's site shows each one."

    parts: Parts = {
        "tally": board.in_words,
        "headlines": partial(claims, headlines=True),
        "claims": claims,
        "exhibits": exhibits,
        "table": table,
        "figure": lambda *_: "The book's site shows the figure here.",
        "verdicts": partial(verdict_pages.legend, board),
        "nearness": lambda _: "",
    }
    return _filled(source, parts)


def _filled(source: str, parts: Parts) -> str:
    def part(match: re.Match[str]) -> str:
        one_of("generated", match[1], parts)
        return parts[match[1]](*filter(None, match.groups()[1:]))

    return MARKER.sub(part, source)


def _downloads() -> str:
    blocks = []
    for name, files in catalogue().items():
        megabytes = sum(file.bytes for file in files) / 1e6
        use = ", for the tests" * files[0].for_tests
        blocks.append(f"### `{name}` ({megabytes:.2f} MB{use})")
        sources: dict[tuple[str, str], list[str]] = {}
        for file in files:
            link = f"[{file.path.rpartition('/')[2]}]({file.url})"
            sources.setdefault((file.producer, file.licence), []).append(link)
        blocks += [
            f"- {', '.join(links)}. {producer}. Licence: {licence}."
            for (producer, licence), links in sources.items()
        ]
    return "\n\n".join(blocks)


def _commands() -> str:
    """Each command's own help. The command line is found as a user's shell finds it."""
    main = entry_points(group="console_scripts")["mortality"].load()
    blocks = []
    for name, command in main.commands.items():
        context = command.context_class(
            command, info_name=f"mortality {name}", terminal_width=76
        )
        blocks.append(
            f"## mortality {name}\n\n```text\n{command.get_help(context)}\n```"
        )
    return "\n\n".join(blocks)
