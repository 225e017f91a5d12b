"""Executing the book on all cores, against one notebook after another."""

import time

from mortality.book import execution, notebooks

if __name__ == "__main__":
    stored, alone = notebooks.stored(), {}
    for notebook in stored:
        start = time.perf_counter()
        if not execution.execute(notebook).executed:
            raise SystemExit(f"Run `{execution.fetch_command(notebook)}` first.")
        alone[notebook.name] = time.perf_counter() - start
    start = time.perf_counter()
    execution.execute_all(stored)
    together, total = time.perf_counter() - start, sum(alone.values())
    print(f"{len(stored)} notebooks: {total / together:.2f} times faster together")
    print(f"That is {together / 180:.2f} times the three minutes aimed for")
    for name in sorted(alone, key=alone.get, reverse=True)[:5]:
        print(f"{alone[name] / total:4.0%} {name}")
