"""The generated parts of pages. A page asks for one with `<!-- generated: NAME -->`."""

import re
from collections.abc import Callable
from importlib.metadata import entry_points

from mortality.book.checks.scoreboard import Scoreboard, legend
from mortality.resources import catalogue

MARKER = re.compile(r"<!-- generated: ([\w-]+)(?: ([\w-]+))? -->")


def fill(source: str, board: Scoreboard, plain: bool = False) -> str:
    """Replace each marker. `plain` gives a tally in words, for use outside the site."""
    parts: dict[str, Callable[[str], str]] = {
        "tally": board.in_words if plain else board.tally,
        "findings": lambda _: board.findings(),
        "overview": lambda _: board.overview(),
        "paper": board.page,
        "verdicts": legend,
        "downloads": lambda _: _downloads(),
        "commands": lambda _: _commands(),
    }
    return MARKER.sub(lambda match: parts[match[1]](match[2]), source)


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
