"""The uncertainty that a count has by itself, in log10 (ISO 19036).

The formulas come from public transcriptions of the standard, not from its text.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from contracts.errors import UsageError
from contracts.language import Message

LOG10_E = 1 / math.log(10)
"""The standard's 0.4343."""
_DILUTION = re.compile(r"(\d*\.?\d+(?:e-?\d\d?)?):(\d{1,4})(?:/(\d{1,4}))?")


class Dilution(NamedTuple):
    amount: float
    """The amount of sample in each tube."""
    positives: int
    tubes: int | None = None


def u_poisson(colonies: int) -> float:
    """0.4343/√(all colonies counted for the result). Zero colonies count as one. The standard's first example:

    >>> round(u_poisson(110), 4)
    0.0414
    """
    return LOG10_E / math.sqrt(max(colonies, 1))


def u_confirmation(confirmed: int, tested: int) -> float:
    """0.4343·√[(k + ½)(n − k + ½)·n² / ((n + 1)²(n + 2)·k²)], where k of n colonies are confirmed.

    A k of zero counts as one. The standard's third example:

    >>> round(u_confirmation(confirmed=4, tested=5), 4)
    0.0888
    """
    k, n = max(confirmed, 1), tested
    return LOG10_E * math.sqrt((k + 0.5) * (n - k + 0.5) * n**2 / ((n + 1) ** 2 * (n + 2) * k**2))


def u_mpn(mpn: float, dilutions: list[Dilution]) -> float:
    """0.4343 / (μ·√Σ[x·m²·e^(−mμ)/(1 − e^(−mμ))²]), with x positive tubes at amount m. The standard's example:

    >>> from transforms.reporting.counts import read_tubes
    >>> round(u_mpn(1.7, read_tubes("1:4 0.1:0 0.01:1")), 4)
    0.2129
    """
    information = sum(x * m**2 * math.exp(-m * mpn) / math.expm1(-m * mpn) ** 2 for m, x, _ in dilutions)
    return LOG10_E / (mpn * math.sqrt(information)) if information else math.inf


def most_probable_number(dilutions: list[Dilution]) -> float:
    """The μ at which Σ x·m/(1 − e^(−mμ)) = Σ n·m. Some tubes must be positive, and some not.

    With half the tubes of a single dilution positive, it is ln 2:

    >>> from transforms.reporting.counts import read_tubes
    >>> round(most_probable_number(read_tubes("1:5/10")), 4)
    0.6931
    """
    total = sum(m * (n or 0) for m, _, n in dilutions)
    low, high = 1e-3 / total, 1e3 / min(one.amount for one in dilutions)
    while high > low * (1 + 1e-13):
        middle = math.sqrt(low * high)
        is_too_low = sum(x * m / -math.expm1(-m * middle) for m, x, _ in dilutions) > total
        low, high = (middle, high) if is_too_low else (low, middle)
    return low


def read_tubes(text: str) -> list[Dilution]:
    """Read tubes such as "1:4/5 0.1:0/5": the amount in a tube, the positive tubes, and how many there were."""
    matches = [_DILUTION.fullmatch(part) for part in re.split(r"[\s;]+", text.replace(",", ".")) if part]
    found = [Dilution(float(one[1]), int(one[2]), int(one[3]) if one[3] else None) for one in matches if one]
    is_possible = all(m > 0 and (n is None or (n > 0 and x <= n)) for m, x, n in found)
    if not found or len(found) < len(matches) or not is_possible or len({n is None for _, _, n in found}) > 1:
        raise UsageError(Message('the tubes cannot be read. Write amount:positive/tubes, as in "1:4/5 0.1:0/5"'))
    if not any(one.positives for one in found) or all(one.positives == one.tubes for one in found):
        raise UsageError(Message("with no tube positive, or all of them, the MPN is only a limit and has no U"))
    return found


@dataclass(frozen=True)
class Count:
    """What was counted for one result."""

    colonies: int | None = None
    tested: int | None = None
    confirmed: int | None = None
    tubes: str | None = None
    u_mpn: float | None = None
    """The uncertainty in log10 that an MPN table gives, instead of the tubes."""

    def __bool__(self) -> bool:
        return any(part is not None for part in vars(self).values())

    def terms(self, value: float) -> dict[str, float]:
        """Its standard uncertainties by name. Tubes without their totals take the result, `value`, as their MPN."""
        self._check()
        terms = {}
        if self.colonies is not None:
            terms["u_poisson_log"] = u_poisson(self.colonies)
        if self.tested is not None and self.confirmed is not None:
            terms["u_confirmation_log"] = u_confirmation(self.confirmed, self.tested)
        if self.tubes is not None:
            dilutions = read_tubes(self.tubes)
            terms["u_mpn_log"] = u_mpn(most_probable_number(dilutions) if dilutions[0].tubes else value, dilutions)
        if self.u_mpn is not None:
            terms["u_mpn_log"] = self.u_mpn
        if not 0 <= terms.get("u_mpn_log", 0) < 2:
            raise UsageError(Message("the MPN's uncertainty is not plausible. Give the tubes as amount:positive/tubes"))
        return terms

    def _check(self) -> None:
        if sum(part is not None for part in (self.colonies, self.tubes, self.u_mpn)) > 1:
            raise UsageError(Message("give only one of the colonies, the tubes and the MPN's uncertainty"))
        if (self.tested is None) != (self.confirmed is None):
            raise UsageError(Message("give both the colonies tested and those confirmed"))
        most = math.inf if self.colonies is None else self.colonies
        if self.tested is not None and not (0 < self.tested <= most and (self.confirmed or 0) <= self.tested):
            raise UsageError(Message("more colonies are confirmed than tested, or tested than counted, or none is"))
