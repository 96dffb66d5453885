"""Incerta's messages, worded for a person in the app, who has no terminal and never opens the settings file.

Commands and the names of settings are the same in every language, so each is found in the translated template and
replaced by the app's button or field for it. Only templates are searched, never the user's text that fills them.
"""

import re
from typing import Any

from contracts.inputs import KINDS
from contracts.language import Language, Message, Word
from contracts.language.messages import split_template
from contracts.settings import Defaults
from flows.app.series_fields import FIELDS


def _button(label: str) -> Message:
    return Message('the button "{}"', Word(label))


def _page(label: str) -> Message:
    return Message('the page "{}"', Word(label))


def _under(text: str, label: str) -> Message:
    return Message('{} (under "{}")', text, Word(label))


_ON_A_RESULT = Message('the button "{}" under "{}"', Word("Exclude or keep"), Word("QC results"))
_COMMANDS = {
    "incerta decide exclude": _ON_A_RESULT,
    "incerta decide keep": _ON_A_RESULT,
    "incerta decide acknowledge": _button("Acknowledge"),
    "incerta approve": _button("Approve this U"),
    "incerta run": _button("Run now"),
    "incerta review": _page("Review and approve"),
    "incerta import": _page("Add data"),
}
"""Where the app does what a command does. A command that it cannot do stays in the text, for whoever can."""
_COMMAND = re.compile(rf"`?({'|'.join(_COMMANDS)})(?: \w+_\w+| --[\w-]+)?`?")
_OPTION_IN_BRACKETS = re.compile(r" \(--[a-z-]+( \{\d+\})?\)")
_FOR_THE_READING_PAGE = re.compile(r"incerta import|incerta\.toml|\[\[")
_SETTING = re.compile(r'(?<![\w/.])([a-z][a-z_]*)\b(?: = "?(\w+)"?)?')
_SENTENCE_END = re.compile(r"(?<=[.?])\s+|(?<=\})\s+(?=[A-Z])")
"""A value can be a whole sentence, as in "{} If so, ..."."""
_FIELDS = {field.key: field for field in FIELDS}
_APPROACHES = _FIELDS["approach"].choices or {}
_NO_ORDINARY_WORDS = ("loq", "lod", "nordtest", "calibrated")
"""Other codes are known by an underscore, or by the value that follows them."""


class AppLanguage(Language):
    """A language whose messages point to the app's buttons and fields.

    The page that shows how a file is read has a field for everything about reading. With `on_reading_page`, advice
    on that is left out.
    """

    def __init__(self, words: Language, *, on_reading_page: bool = False) -> None:
        super().__init__(words.code, words.decimal_mark, words.phrases)
        self._plain, self._on_reading_page = words, on_reading_page
        self._reworded: dict[str, str] = {}

    def sentence(self, text: object) -> str:
        """A message or an error, with a full stop, and a capital unless it starts with the user's own text."""
        said = self.message(text)
        if _starts_with_own_words(text) and not re.match(r"\S*[_.(]", said.partition(" ")[0].rstrip(".")):
            said = said[:1].upper() + said[1:]
        return said if said.endswith((".", "?", "…")) or "\n" in said else f"{said}."

    def message(self, value: Any) -> str:
        """One that holds nothing but advice for a terminal is better than none."""
        return super().message(value) or self._plain.message(value)

    def _shown(self, tree: Any) -> str:
        """A sentence that a table chose for a message comes as a word. It is ours too, and can hold advice."""
        is_sentence = isinstance(tree, dict) and str(tree.get("word")).endswith(".")
        return self._filled(tree["word"], []) if is_sentence else super()._shown(tree)

    def _filled(self, template: str, trees: list[Any]) -> str:
        if template not in self._reworded:
            self._reworded[template] = self._for_the_app(template)
        said = super()._filled(self._reworded[template], trees)
        has_lost_its_end = trees and isinstance(trees[-1], dict) and not self._shown(trees[-1])
        return re.sub(r"(?<=[.?]) ?\.$", "", said.rstrip()) if has_lost_its_end else said

    def _for_the_app(self, template: str) -> str:
        texts, order = split_template(self.phrases.get(template, template))
        before = texts[0] + "".join(f"{{{at}}}{text}" for at, text in zip(order, texts[1:], strict=True))
        sentences = _SENTENCE_END.split(before)
        reworded = [self._reworded_sentence(one) for one in sentences]
        return template if reworded == sentences else " ".join(filter(None, reworded))

    def _reworded_sentence(self, text: str) -> str:
        """Empty if it only advises what the person's form has a field for."""
        if self._on_reading_page and _FOR_THE_READING_PAGE.search(text):
            return ""
        text = _OPTION_IN_BRACKETS.sub(lambda found: f" ({found[1].strip()})" if found[1] else "", text)
        text = _COMMAND.sub(lambda found: self._plain.message(_COMMANDS[found[1]]), text)
        is_about_an_option = "--" in text and "incerta " not in text
        return "" if is_about_an_option else self._with_fields(text)

    def _with_fields(self, text: str) -> str:
        """Of the settings that have no field, the last one is followed by where they are set."""
        found = [one for one in _SETTING.finditer(text) if one[2] or "_" in one[1] or one[1] in _NO_ORDINARY_WORDS]
        says_where = "incerta.toml" in text
        for one in reversed(found):
            instead = _in_the_app(one[1], one[2])
            if instead is None and one[1] in Defaults.model_fields and not says_where:
                instead, says_where = Message("{} (in the settings file, incerta.toml)", one[0]), True
            if instead is not None:
                text = text[: one.start()] + self._plain.message(instead) + text[one.end() :]
        return text


def _in_the_app(code: str, value: str | None) -> Message | Word | None:
    """What the app calls a setting, an approach or a kind of data, if it has a name for it."""
    if field := _FIELDS.get(code):
        choice = (field.choices or {}).get(value or "")
        label = Message("{}: {}", Word(field.label), Word(choice)) if choice else Word(field.label)
        return _under(Message('"{}"', label), "Its settings")
    if code in _APPROACHES:
        return Message('"{}"', Word(_APPROACHES[code]))
    if code == "rejected_rows":
        return _under(Message('"{}"', Word("Rejected rows")), "Data quality")
    return Word(code) if code in KINDS else None


def _starts_with_own_words(text: object) -> bool:
    if isinstance(text, BaseException) and text.args:
        text = text.args[0]
    if isinstance(text, Message) and text.template.startswith("{"):
        return _starts_with_own_words(text.values[0])
    return isinstance(text, Message)
