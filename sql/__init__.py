"""The SQL: numbered migrations, the store's queries, and the published views and macros.

The wheel holds this file as sql.py, which gives way to a package `sql` such as jupysql's, and the SQL in incerta/sql.
So Incerta itself reads the SQL through `warehouse.sql`, and never imports this.
"""

from pkgutil import extend_path

__path__ = extend_path([], __name__)  # a user's own folder sql/ stays importable


def script(name: str) -> str:
    """The text of a file here, such as `store/census`."""
    from warehouse import sql

    return sql.script(name)


def scripts(folder: str) -> list[str]:
    """The names of a folder's files, in order."""
    from warehouse import sql

    return sql.scripts(folder)
