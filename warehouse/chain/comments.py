"""Settings as they may be published: without their comments, where people leave passwords."""

import re
import tomllib

WITHHELD = "(withheld: not valid TOML)"

_STRING_OR_COMMENT = re.compile(
    r'''("""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*')'''
    r"|^[ \t]*#[^\n]*\n?"
    r"|(?<![ \t])[ \t]*#[^\r\n]*",
    re.DOTALL | re.MULTILINE,
)


def without_comments(text: str) -> str:
    """All else keeps its layout. In text that is not TOML, a comment cannot be told from the rest."""
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return WITHHELD
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
