"""The memory that files at the reader's limits need, under a cap of 6 GB. Needs Linux."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from files import ONE_READ

CAP = 6 * 1000**3
AGES = range(100)


def long_and_narrow() -> Iterator[str]:
    """Just under 15 million rows and 60 million cells."""
    yield "region,age,deaths,exposure\n"
    table = "".join(f"@,{age},{age + 7},{12345.5 + age}\n" for age in AGES)
    yield from (table.replace("@", f"r{i}") for i in range(149_000))


def years_across() -> Iterator[str]:
    """As many rows in the result, from a hundred columns."""
    yield "Death rates\nregion,age," + ",".join(map(str, range(1920, 2020))) + "\n"
    table = "".join(f"@,{age}" + f",0.0{age + 1}" * 100 + "\n" for age in AGES)
    yield from (table.replace("@", f"r{i}") for i in range(1490))


def flagged() -> Iterator[str]:
    """Nearly five million different numbers that must be kept as text."""
    yield "region;age;deaths;exposure\n"
    for i in range(49_000):
        yield "".join(f"r{i};{age};{age + 7};{1000 + i},{age:02} p\n" for age in AGES)


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


if __name__ == "__main__":
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        for lines in (long_and_narrow, years_across, flagged):
            file.seek(0)
            file.truncate()
            file.writelines(lines())
            file.flush()
            command = [sys.executable, "-c", ONE_READ, "ours", file.name]
            output = subprocess.check_output(command, preexec_fn=cap, text=True)
            print(f"{lines.__name__}: {float(output.split()[1][:-1]) / 1000:.1f} GB")
