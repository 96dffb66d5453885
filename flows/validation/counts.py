"""The worked examples of ISO 19036, from public transcriptions, and of guard bands."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from flows.validation.cases import Case, Command
from warehouse.lab import Lab

_PLATES = (  # table 1: for each portion the dilution's exponent, and the colonies on that plate and the next
    ((3, 102, 8), (3, 59, 4)), ((5, 61, 6), (5, 66, 8)), ((4, 168, 18), (4, 86, 7)), ((5, 266, 25), (5, 140, 16)),
    ((6, 45, 5), (5, 129, 15)), ((4, 129, 12), (4, 117, 10)), ((2, 92, 8), (2, 131, 13)), ((3, 139, 13), (3, 143, 15)),
    ((1, 49, 5), (1, 129, 13)), ((4, 142, 13), (3, 227, 26)),
)  # fmt: skip
PAIRS = [tuple((first + second) / 1.1 * 10**exponent for exponent, first, second in pair) for pair in _PLATES]
_SOURCE = "ISO 19036 (transcribed)"


def write_counts(lab: Lab, day: date) -> None:
    pairs = pl.DataFrame(PAIRS, ["value_1", "value_2"], orient="row").with_row_index("sample", 1)
    names = {"analyte": "Colonies", "unit": "cfu/g", "conditions": "intermediate", "measured_at": day}
    (folder := lab.inbox / "duplicate_pairs").mkdir(exist_ok=True)
    pairs.with_columns(pl.lit(text).alias(name) for name, text in names.items()).write_csv(folder / "colonies.csv")
    with (lab.root / "incerta.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[[series]]\nanalyte = "Colonies"\nbasis = "log"\n')


def count_cases() -> Iterator[Case]:
    query = "SELECT {} FROM uncertainty WHERE analyte = 'Colonies'"
    yield Case(_SOURCE, "Ten pairs: technical uncertainty, log10", "0.2589", 5e-5, query.format("u_rw_log"))
    yield Case(_SOURCE, "Ten pairs: Σ(y_A − y_B)²", "1.3401", 5e-5, query.format("20 * u_rw_log ** 2"))
    count, mpn = "--u-c-log 0.15 --u-c-log 0.1 --colonies", "round 260 --u-c-log 0.49 --u-c-log 0.1 --u-mpn 0.19"
    confirmed = f"round 80000 {count} 110 --tested"
    for figure, line, field, expected, note in (
        ("110 colonies: Poisson term", f"round 100000 {count} 110", "u_poisson_log", "0.0414", ""),
        ("110 colonies: u_c", f"round 100000 {count} 110", "u_c_log", "0.185", ""),
        ("110 colonies: U", f"round 100000 {count} 110", "expanded_u_log", "0.37", ""),
        ("Without the Poisson term: U", "round 100000 --u-c-log 0.25 --u-c-log 0.1", "expanded_u_log", "0.54", ""),
        ("4 of 5 confirmed: its term", f"{confirmed} 5 --confirmed 4", "u_confirmation_log", "0.0888", ""),
        ("4 of 5 confirmed: U", f"{confirmed} 5 --confirmed 4", "expanded_u_log", "0.41", ""),
        ("1 of 10 confirmed: its term", f"{confirmed} 10 --confirmed 1", "u_confirmation_log", "0.4302", ""),
        ("20 of 20 confirmed: its term", f"{confirmed} 20 --confirmed 20", "u_confirmation_log", "0.0141", ""),
        ("8 of 15 confirmed: its term", f"{confirmed} 15 --confirmed 8", "u_confirmation_log", "0.0986", ""),
        ("MPN of 260: u_c", mpn, "u_c_log", "0.535", ""),
        ("MPN 4-0-1: its term", "round 1.7 --u-c-log 0.1 --tubes 1:4;0.1:0;0.01:1", "u_mpn_log", "0.2129", ""),
        ("No colonies: U", f"round 9.091 {count} 0", "expanded_u_log", "0.94", ""),
        ("No colonies: upper end", f"round 9.091 {count} 0", "interval_high", "79.26", "printed 79.16, from 0.434"),
    ):
        yield Case(_SOURCE, figure, expected, 0.5 * 10.0 ** -len(expected.split(".")[1]), Command(line, field), note)
    guarded = "round 2 --u-c-pct 35 --limit 2 --rule guarded_rejection --u-at limit --guard-probability 95"
    for scale, option, expected in (("an ordinary", "", "3.15"), ("a log", "--log", "3.56")):
        figure = f"A limit of 2 with u = 35 %: beyond doubt at 95 %, on {scale} scale, from"
        yield Case("Guard bands", figure, expected, 0.005, Command(f"{guarded} {option}", "upper_acceptance_limit"))
