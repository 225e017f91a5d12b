import io
import re
import shlex

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import mortality as mt
from mortality.cli.commands import main


@pytest.fixture(scope="session")
def tables():
    """Colombia's life tables for two years, rounded as an office would print them."""
    table = mt.life_table(mt.load("colombia").query("year in (2000, 2005)"))
    digits = {"mx": 6, "qx": 6, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
    return table[["year", "sex", "age", *digits]].round(digits)


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """`save(rows)` writes a CSV, and `save(Men=rows, Women=rows)` a workbook."""
    folder = tmp_path_factory.mktemp("files")

    def save(rows=None, name="data.csv", **sheets):
        if sheets:
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, own in sheets.items():
                sheet = book.create_sheet(title)
                for row in own:
                    sheet.append([None if cell == "" else cell for cell in row])
            book.save(path := folder / name.replace(".csv", ".xlsx"))
            return path
        if not isinstance(rows, str | bytes):
            rows = "".join(";".join(map(str, row)) + "\n" for row in rows)
        (folder / name).write_bytes(rows.encode() if isinstance(rows, str) else rows)
        return folder / name

    return save


@pytest.fixture(scope="session")
def run():
    """A command's result. `.table` is what it printed, if that is a table."""

    def run(*arguments):
        result = CliRunner().invoke(
            main, list(map(str, arguments)), catch_exceptions=False
        )
        if arguments[0] == "lifetable" and result.exit_code == 0:
            result.table = pd.read_csv(io.StringIO(result.stdout))
        return result

    return run


@pytest.fixture(scope="session")
def remedies():
    """The flags of each remedy that a message names, as a shell would split them."""
    named = re.compile(r"""\((--(?:"[^"]*"|'[^']*'|[^"')])*)\)""")
    return lambda message: [shlex.split(found) for found in named.findall(message)]
