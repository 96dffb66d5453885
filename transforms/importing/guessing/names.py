"""What the names of samples say: a QC word, a suffix on another sample's name, or a name that keeps coming back."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cache, lru_cache

from contracts.settings.sources import glob_regex
from contracts.words import words
from transforms.cells.text import skeleton
from transforms.cells.words import has_word, is_just, tokens, type_of

QC_TYPES = ("control", "blank", "spike", "duplicate", "pt")
_FIRST = ("other_blank", "field_duplicate", "blank", "spike", "duplicate", "pt", "calibration", "control")
_TOGETHER = (
    ({"blank", "spike"}, "control"), ({"blank", "calibration"}, "other_blank"), ({"blank", "field"}, "other_blank"),
    ({"duplicate", "field"}, "field_duplicate"),
)  # fmt: skip
"""What two words mean in one name, in any order and language."""
_SAFE_SHORT = ("qc", "cq", "qk", "ms", "mb")
"""Other words of two letters stand in too many ordinary names."""
_SHORTEST_ENDING = 6
_DIGITS = re.compile(r"\d+")
_TECHNIQUE = re.compile(r"(?i)(?<![a-z])(?:icp|gc|lc|hplc|ms)(?:[ /-]?ms)+(?![a-z])")
_SUFFIXED = re.compile(r"(.*?[^\s_/.-])(?:(?<=\d)|[\s_/.-]+)([^\W\d_]+\d?|[()][^\W\d_]+[()])")


def type_in_name(name: str) -> str | None:
    """By the longest QC word in it.

    A word for any QC, as in "Duplicate QC sample" or "Control standard", comes last; and one of two letters, which
    could be initials, next.
    """
    return _type_in_shape(shape(name))


def shape(name: str) -> str:
    """A name with 0 for each of its numbers. Thousands of names share a few shapes, whose words are then cached."""
    return _DIGITS.sub("0", name)


@lru_cache(maxsize=10_000)
def _type_in_shape(name: str) -> str | None:
    own = [part for word in tokens(_TECHNIQUE.sub(" ", name)) for part in _parted(word)]
    found = [
        (is_just(word, "any_qc") or is_just(word, "maybe_control"), len(word) == 2, -length, _FIRST.index(kind), kind)
        for start in range(len(own))
        for length in range(1, min(3, len(own) - start) + 1)
        if (len(word := "".join(own[start : start + length])) > 2 or word in _SAFE_SHORT)
        and not word[-1:].isdigit()
        and (length == 1 or len(own[start + length - 1]) > 1 or word in _spaced_words())
        and (kind := type_of(word)) in _FIRST
    ]
    kinds = {kind for *_, kind in found} | ({"field"} if has_word(" ".join(own), "field") else set())
    return next((kind for both, kind in _TOGETHER if both <= kinds), min(found)[-1] if found else None)


def _parted(word: str) -> tuple[str, ...]:
    """German and Dutch join their words, and the last says what it is: a `Methodenblindwert` is a `Blindwert`."""
    starts = range(3, len(word) - _SHORTEST_ENDING + 1) if not type_of(word) else ()
    return next(((word[:at], word[at:]) for at in starts if type_of(word[at:]) in QC_TYPES), (word,))


@cache
def _spaced_words() -> frozenset[str]:
    """Only these can end in a letter that stands alone: LAB D is a duplicate, but QC S is no QCS."""
    return frozenset(skeleton(word) for own in words("types").values() for word in own if " " in word)


def _suffixed(name: str) -> re.Match[str] | None:
    """The stem and the suffix of `12QA`, `12 dup2` or `12 (dup)`. Most names end in a number, and are quickly done."""
    return None if name[-2:].isdigit() else _SUFFIXED.fullmatch(name)


def suffixes(names: Collection[str]) -> dict[str, list[tuple[str, str]]]:
    """Each word that ends a name whose rest is a name too, with those names and their stems."""
    known = {name.lower(): name for name in names}
    found = defaultdict(list)
    spellings: dict[str, str] = {}
    for name in names:
        if (match := _suffixed(name)) and match[1].lower() in known:
            found[spellings.setdefault(match[2].lower(), match[2])].append((name, known[match[1].lower()]))
    return dict(found)


def qc_word(name: str) -> str:
    """`LCS` for `LCS 280-55/2-A`."""
    return next((word for word in re.findall(r"[^\W\d_]+", name) if type_of(word) == "control"), name)


def marked_twice(names: Collection[str]) -> tuple[str, str, list[tuple[str, str]]] | None:
    """Where both results of a pair have a suffix, as `12 Orig` and `12 Dup`: the two, and the pairs of names."""
    by_word: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if match := _suffixed(name):
            by_word[match[2]][match[1]] = name
    found = [
        (
            first,
            second,
            [(by_word[second][stem], name) for stem, name in by_word[first].items() if stem in by_word[second]],
        )
        for first in by_word
        if is_just(first, "first")
        for second in by_word
        if is_just(second, "second")
    ]
    return max((one for one in found if one[2]), key=lambda one: len(one[2]), default=None)


def prefixes(names: Collection[str]) -> dict[str, list[tuple[str, str]]]:
    """The same, for a word that starts a name."""
    mirrored = suffixes([name[::-1] for name in names])
    return {word[::-1]: [(name[::-1], stem[::-1]) for name, stem in own] for word, own in mirrored.items()}


def patterns(cells: list[str], others: Collection[str]) -> list[str]:
    """Patterns that also fit these cells with other numbers, as in later files, and fit none of the `others`."""
    found = []
    general = [re.sub(r"\d{3,}|(?<=[ _-])\d+", "*", cell) for cell in cells]
    for pattern, own in _grouped(cells, [re.sub(r"\d", "?", one) for one in general]).items():
        regex = re.compile(glob_regex(pattern))
        is_safe = len(re.sub(r"[\W_]", "", pattern)) > 1 and not any(map(regex.match, others))
        found += [pattern] if is_safe else own
    return found


def _grouped(cells: list[str], keys: list[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for cell, key in zip(cells, keys, strict=True):
        groups[key].append(cell)
    return groups


def materials(names: list[str]) -> dict[str, str]:
    """For controls whose names hold a batch or a date: a pattern for each material, and its name.

    A number that many names share, as the 2 of QC2-0314, is part of the material.
    """
    found = {}
    for own in _grouped(names, [re.sub(r"\d+", "0", name).lower() for name in names]).values():
        parts = [re.split(r"(\d+)", name) for name in own]
        varying = {at for at in range(1, len(parts[0]), 2) if _is_serial([one[at] for one in parts])}
        for one in parts:
            pattern = "".join("*" if at in varying else part for at, part in enumerate(one))
            found[pattern] = " ".join(
                word for word in re.split(r"[\s_/-]+", pattern) if "*" not in word or type_in_name(word)
            ).replace("*", "")
    return found


def series_of(names: Collection[str]) -> dict[str, list[str]]:
    """Names that differ by one running number, such as CHK1_10ppm to CHK5_10ppm, under their pattern."""
    found = {}
    lettered = [name for name in names if re.search(r"[^\W\d_]{3}", name)]
    for own in _grouped(lettered, [_DIGITS.sub("0", name) for name in lettered]).values():
        parts = [re.split(r"(\d+)", name) for name in own]
        varying = [at for at in range(1, len(parts[0]), 2) if len({one[at] for one in parts}) > 1]
        pattern = "".join("*" if at in varying else part for at, part in enumerate(parts[0]))
        if len(own) > 2 and len(varying) == 1 and type_of(pattern) != "sample":
            found[pattern] = own
    return found


def unlike_the_rest(names: list[str]) -> list[str]:
    """Where samples are numbered alike, the few names of another form, as a reference material's would be."""
    groups = _grouped(names, [re.sub(r"[^\W\d_]+", "a", shape(name)) for name in names]).values()
    return [name for own in groups if 4 * len(own) <= len(names) for name in own if len(tokens(name)) <= 3]


def _is_serial(numbers: list[str]) -> bool:
    counts = Counter(numbers)
    return len(numbers) > 2 and (len(counts) > 4 or 2 * len(counts) > len(numbers) or len(numbers[0]) > 3)
