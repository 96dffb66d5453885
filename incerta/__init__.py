"""Measurement uncertainty from a laboratory's own QC data.

From polars or pandas frames, with no lab folder:

    import incerta

    tables = incerta.estimate(control_results=controls, pt_rounds=rounds)
    tables["uncertainty"].select("analyte", "level", "expanded_u_pct", "status")

With a lab folder, as the commands of the same names do:

    incerta.run("my-lab")
    incerta.lookup("my-lab", "Lead", 12.3, limit=10)["statement"]

In a Prefect flow of your own, `incerta.nightly_flow("my-lab")` is the same run as a subflow.

A wrong call, row or setting raises `UsageError`, and a run that fails raises `RunError`. A folder of yours that is in
the way of one of Incerta's raises `NameClash`. docs/it/python.md has more.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from incerta._layers import NameClash

if TYPE_CHECKING:
    from incerta._answer import Answer
    from incerta._errors import RunError, UsageError
    from incerta._estimate import estimate
    from incerta._flow import nightly_flow
    from incerta._lookup import lookup
    from incerta._run import Outcome, run

    __version__: str

__all__ = ["Answer", "NameClash", "Outcome", "RunError", "UsageError", "estimate", "lookup", "nightly_flow", "run"]

_HOMES = {
    "Answer": "_answer",
    "Outcome": "_run",
    "RunError": "_errors",
    "UsageError": "_errors",
    "estimate": "_estimate",
    "lookup": "_lookup",
    "nightly_flow": "_flow",
    "run": "_run",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name):
        """Each name is imported when it is first used, as the libraries behind it take seconds."""
        if name == "__version__":
            return _import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
