"""The nightly flow, for a user's own Prefect project. That may well have a flows/nightly.py of its own."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from types import ModuleType
from typing import TYPE_CHECKING

from incerta._environment import environment_kept
from incerta._layers import ROOT, join, rival_of

FLOWS_NEEDED = ("operation", "output", "pipeline", "steps", "summary", "telling")

for layer in ("contracts", "transforms", "warehouse"):
    join(layer)
join("flows", FLOWS_NEEDED)


def _nightly_module() -> ModuleType:
    if not rival_of("flows", "nightly"):
        return import_module("flows.nightly")
    spec = spec_from_file_location("incerta._nightly", ROOT / "flows" / "nightly.py")
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if TYPE_CHECKING:
    from flows.nightly import nightly as nightly_flow
else:
    with environment_kept():
        nightly_flow = _nightly_module().nightly
        import_module("pandera.polars")  # or a run might import it later, outside this block

__all__ = ["nightly_flow"]
