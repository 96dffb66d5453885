"""Finding Incerta's layers, whose names other projects use too: a Prefect project often has a folder `flows`.

The wheel holds them as namespace packages, so a user's folder or package of the same name always comes first and is
never overwritten. In a user's process, `join` makes our modules importable beside theirs. In a process of our own,
`take_names` leaves theirs out.
"""

import sys
from collections.abc import Collection
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType

ROOT = Path(__file__).parents[1]
LAYERS = ("contracts", "transforms", "warehouse", "flows")


class NameClash(ImportError):
    """A file or folder of the user's stands where Python looks for one of Incerta's."""


def take_names() -> None:
    for layer in LAYERS:
        _take(layer)


def join(layer: str, needed: Collection[str] | None = None) -> None:
    """Make a layer's modules importable, or say what is in the way. `needed` are those that matter, if not all."""
    package = _package(layer)
    if not any(_is_same(folder, ROOT / layer) for folder in package.__path__):
        package.__path__.append(str(ROOT / layer))
    for name in needed or [module.name for module in iter_modules([str(ROOT / layer)])]:
        if rival := rival_of(layer, name):
            raise NameClash(
                f"{rival} has the same name as Incerta's own {layer}.{name}, and Python can import only one of them. "
                "Rename yours, or use the `incerta` command, which does not look there."
            )


def rival_of(layer: str, name: str) -> str | None:
    """What `from layer import name` would give in place of our module."""
    package = sys.modules[layer]
    held = vars(package).get(name)
    if held is not None and held is not sys.modules.get(f"{layer}.{name}"):
        return f"`{name}` in {package.__file__}"
    spec = find_spec(f"{layer}.{name}")
    if spec is None or spec.origin is None:
        return None
    found = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
    return None if _is_same(found.parent, ROOT / layer) else str(found)


def _package(layer: str) -> ModuleType:
    """Whoever has the name keeps it. A single file such as flows.py may be a script, so we never run it."""
    spec = None if layer in sys.modules else find_spec(layer)
    if spec and spec.origin and spec.submodule_search_locations is None:
        if not _is_same(spec.origin, getattr(sys.modules["__main__"], "__file__", "")):
            raise NameClash(
                f"{spec.origin} has the same name as Incerta's own folder {layer}, and Python finds it first. Rename "
                f"it, or put `import {layer}` before your first use of Incerta."
            )
        _take(layer)
    package = import_module(layer)
    if not hasattr(package, "__path__"):
        package.__path__ = []
    return package


def _take(layer: str) -> None:
    spec = ModuleSpec(layer, None, is_package=True)
    spec.submodule_search_locations = [str(ROOT / layer)]
    sys.modules[layer] = module_from_spec(spec)


def _is_same(one: str | Path, other: str | Path) -> bool:
    return Path(one).resolve() == Path(other).resolve()
