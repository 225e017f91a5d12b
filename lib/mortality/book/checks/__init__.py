"""Checking a run's verdicts, and showing them as a scoreboard or a report."""
