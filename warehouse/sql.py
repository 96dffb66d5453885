"""Reading the files of the folder sql/. They are found by their place, as other packages have the name `sql` too."""

import re
from pathlib import Path

_ROOT = Path(__file__).parents[1]
FOLDER = next(folder for folder in (_ROOT / "incerta" / "sql", _ROOT / "sql") if folder.is_dir())
"""The first in an installed wheel, the second in a checkout."""
_U_ON_PIECE = re.compile(r"\{\{ u_on_piece\(([\w.]+)\) \}\}")


def script(name: str) -> str:
    """The text of a file, such as `store/census`, with the formula for U pasted in where it is asked for."""
    return _U_ON_PIECE.sub(lambda asked: _text("u_on_piece").splitlines()[-1].format(c=asked[1]), _text(name))


def _text(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def scripts(folder: str) -> list[str]:
    """The names of a folder's files, in order."""
    return sorted(f"{folder}/{path.stem}" for path in (FOLDER / folder).iterdir() if path.suffix == ".sql")
