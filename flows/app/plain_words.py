"""The readers' messages, for a person who has no terminal and never opens the settings file."""

import re

from contracts.language import Language, Message
from contracts.language.messages import split_template

_FOR_A_TERMINAL = re.compile(r"--\w|`|incerta\.toml|\[\[|\w ?= ?\S|reference_materials")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+")


def plainly(words: Language, text: str) -> str:
    """Without the sentences that advise a command or a setting. The page has fields for those.

    Only Incerta's own templates are searched, never the user's text in them.
    """
    return words.message(text) if not isinstance(text, Message) else _without_advice(words, text) or words.message(text)


def _without_advice(words: Language, message: Message) -> str:
    texts, order = split_template(words.phrases.get(message.template, message.template))
    numbered = texts[0] + "".join(f"{{{at}}}{text}" for at, text in zip(order, texts[1:], strict=True))
    kept = [one for one in _SENTENCE_END.split(numbered) if not _FOR_A_TERMINAL.search(one)]
    values = [_without_advice(words, one) if isinstance(one, Message) else one for one in message.values]
    return re.sub(r"(?<=[.?]) ?\.$", "", words.say(" ".join(kept), *values).strip())


def sentence(words: Language, text: str) -> str:
    """With a full stop, and a capital unless it starts with a name such as pH."""
    said = plainly(words, text)
    said = said[:1].upper() + said[1:] if re.match(r"[^\W\d_]+[ ']", said) and said[:2].islower() else said
    return said if said.endswith((".", "?", "…")) else f"{said}."
