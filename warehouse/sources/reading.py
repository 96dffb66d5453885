"""Reading one delivered file: which kind it is, and what it holds."""

import hashlib
from pathlib import Path, PurePosixPath

from contracts.errors import Refusal, nearest
from contracts.inputs import KINDS
from contracts.inputs.kind import Kind
from contracts.settings import Settings
from contracts.settings.reading import Dialect
from transforms.tables.layout import Understanding, understand
from warehouse.sources.text_files import read_text_file


def kind_of(file: str) -> Kind | None:
    """The kind that a file's folder in the inbox names."""
    parts = PurePosixPath(file).parts
    return KINDS.get(parts[1].lower()) if len(parts) > 2 else None


def recipe(file: str, settings: Settings) -> str:
    """A checksum of all that decides how a file is read. When it changes, the file is read again."""
    kind = kind_of(file)
    dialect = settings.defaults.model_dump_json(include=set(Dialect.model_fields), exclude_none=True)
    return hashlib.sha256(f"{kind and kind.name} {dialect}".encode()).hexdigest()[:16]


def read_file(file: str, path: Path, settings: Settings) -> list[Understanding]:
    """`file` is the name that it was delivered under, and `path` is where its bytes are."""
    kind = kind_of(file)
    if kind is None:
        folder = nearest(PurePosixPath(file).parts[1], KINDS)
        raise Refusal(f"it is not in the folder of a kind of input. Move it to one, such as inbox/{folder}")
    return [understand(read_text_file(path.read_bytes(), settings.defaults.encoding), kind, settings.defaults)]
