"""The SQL: numbered migrations, the store's queries, and the published views and macros."""

from importlib.resources import files


def script(name: str) -> str:
    """The text of a file here, such as `store/census`."""
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def scripts(folder: str) -> list[str]:
    """The names of a folder's files, in order."""
    found = (entry.name for entry in files(__name__).joinpath(folder).iterdir())
    return sorted(f"{folder}/{name.removesuffix('.sql')}" for name in found if name.endswith(".sql"))
