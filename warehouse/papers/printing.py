"""The templates, and how they write numbers. Whatever a template is given is escaped."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from contracts.language import Language
from transforms.cells.keys import title
from transforms.reporting.interval import in_log10
from transforms.reporting.rounding import plain, rounded_u

_FOUR_DIGITS = Context(prec=4, rounding=ROUND_HALF_UP)


class Numbers:
    """With the language's decimal mark, and a dash for what is not known."""

    def __init__(self, words: Language) -> None:
        self.words = words

    def marked(self, text: str) -> str:
        return text.replace(".", self.words.decimal_mark)

    def figure(self, number: float | None) -> str:
        """To four digits. Binary noise does not decide a tie, so that it agrees with the calculation's text."""
        return "–" if number is None else self.marked(f"{Decimal(f'{number + 0:.11e}').normalize(_FOUR_DIGITS):f}")

    def as_reported(self, u: float | None) -> str:
        return self.marked(f"{rounded_u(u):f}") if u else "–"

    def amount(self, number: float | None, unit: str) -> str:
        return f"{self.figure(number)} {unit}".strip()

    def exactly(self, number: float, unit: str) -> str:
        """With all the digits that it was delivered with."""
        return f"{self.marked(plain(number))} {unit}".strip()

    def u(self, absolute: float | None, percent: float | None, unit: str, is_log: bool | None = False) -> str:
        """Rounded as on a test report, in the unit and in percent, as far as each is known.

        On a log basis it is the factor, and U in log10.
        """
        if is_log and percent:
            factor = self.marked(f"{1 + rounded_u(percent / 100):f}")
            return f"×/÷ {factor} ({self.as_reported(in_log10(100, percent))} log10)"
        in_unit, relative = f"{self.as_reported(absolute)} {unit}".strip(), f"{self.as_reported(percent)} %"
        return (
            f"{in_unit} ({relative})" if absolute and percent else in_unit if absolute else relative if percent else "–"
        )

    def change(self, percent: float | None) -> str:
        return "–" if percent is None else f"{round(percent):+} %" if round(percent) else "0 %"


def _as_sentence(text: str) -> str:
    """A first word gets its capital. A symbol, a setting or a file's name keeps its case."""
    return (
        text[0].upper() + text[1:] if re.match(r"[^\W\d_]{2,}[ ']|l'|a ", text) and text[1] == text[1].lower() else text
    )


def template(name: str, words: Language, laboratory: str) -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = Numbers(words)
    environment.filters |= {
        "marked": numbers.marked,
        "figure": numbers.figure,
        "amount": numbers.amount,
        "exactly": numbers.exactly,
        "change": numbers.change,
        "sentence": _as_sentence,
        "series": lambda row: title(row["analyte"], row["method"], row["matrix"]),
    }
    environment.globals |= {"words": words, "laboratory": laboratory, "u": numbers.u}
    return environment.get_template(name)
