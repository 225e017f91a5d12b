"""The library under the book *Mortality, Replicated*.

Names load on first use, so that the command line starts without numpy or pandas.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "errors": ["InputError", "MissingDownload", "MortalityWarning", "ReplicationError"],
    "tables.build": ["life_table"],
    "tables.ages": ["abridge"],
    "tables.summaries": ["indicators", "lorenz"],
    "tables.decomposition": ["decompose"],
    "tables.decrements": ["multiple_decrement", "cause_deleted"],
    "tables.expansion": ["expand", "heligman_pollard"],
    "indirect.model_tables": ["model_life_table"],
    "indirect.excess": [
        "excess_rates",
        "anchor_age",
        "rank_families",
        "adjusted_curve",
        "project_backward",
    ],
    "indirect.registration": ["completeness"],
    "models.specification": ["Model", "Term"],
    "models.fitting": ["fit", "lee_carter_svd"],
    "models.arima": ["auto_arima"],
    "models.validation": ["validate", "accuracy"],
    "models.charts": ["control_chart", "calibrated_limit"],
    "io.reading": ["read"],
    "io.writing": ["write"],
    "replication.auditing": ["audit"],
    "io.datasets": ["load"],
    "replication.printed": ["Printed", "published"],
    "replication.rounding": ["Rounded", "propagate"],
    "replication.verdicts": [
        "Input",
        "Explained",
        "Differs",
        "Approximated",
        "Unavailable",
    ],
    "replication.comparison": ["compare"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("mortality.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'mortality' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"mortality.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "plots"]
