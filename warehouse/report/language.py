"""The earlier home of the languages, which are now in `contracts.language`."""

from contracts.language import Language, language

__all__ = ["Language", "language"]
