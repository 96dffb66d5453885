"""Which column has which role, but for the results. A header suggests, and the cells must bear it out."""

import re

import polars as pl

from transforms.cells.numbers import ORDINARY_FLAGS, flag_sign
from transforms.cells.words import hints_at, in_full, says, tokens, type_of
from transforms.importing.analytes import known_as, looks_like_analyte
from transforms.importing.guessing.columns import MOSTLY, Column, is_any_unit
from transforms.importing.guessing.families import find_family
from transforms.importing.guessing.names import QC_TYPES, type_in_name
from transforms.importing.guessing.roles import EXACT, JUST, NOT, PARTLY, Roles, fitting, grade, is_analyte_header, rank
from transforms.importing.guessing.table import Table
from transforms.importing.questions import Dialogue
from transforms.reading.routing import analyte_and_unit

MOST_TYPES, MOST_LEVELS = 60, 6


def recognise_columns(table: Table, dialogue: Dialogue) -> Roles:
    """In this order, as an operator's initials or a method's name could otherwise pass for a type of QC."""
    roles = Roles(table, dialogue)
    for find in (_date_and_time, find_family, _analyte, _labels, _figures, _type, _material, _laboratory, _name, _run):
        find(roles)
    return roles


def _date_and_time(roles: Roles) -> None:
    """The date of analysis comes before that of sampling or receipt."""

    def order(column: Column) -> tuple[object, ...]:
        return hints_at(column.header, "other_date"), rank(column.header, "measured_at"), -column.n

    roles.give("measured_at", sorted(roles.free(lambda column: column.is_date), key=order))
    if (date := roles["measured_at"]) and not date.has_clock:
        subject = {word for word in tokens(date.header) if not hints_at(word, "date")}
        times = roles.free(lambda column: column.is_time)
        roles.give("time", [one for one in times if subject & set(tokens(one.header))])
        roles.give("time", [one for one in times if one.position - date.position in ((1,) if subject else (1, -1))])


def _analyte(roles: Roles) -> None:
    """Without such a column, the table is wide if its headers are analytes and none says "result"."""
    if roles.family:
        return
    others = [one for one in roles.numbers() if not is_analyte_header(one.header)]
    finals = [one for one in others if hints_at(one.header, "final") and hints_at(one.header, "value")]
    has_result = bool(fitting("value", others, JUST) or (finals and fitting("analyte", roles.texts())))
    is_wide = not has_result and sum(is_analyte_header(column.header) for column in roles.numbers()) >= 2
    texts = sorted(roles.texts(), key=lambda column: -column.share(looks_like_analyte))
    if is_wide and sum(bool(known_as(analyte_and_unit(one.header)[0])) for one in roles.numbers()) >= 2:
        texts = [one for one in texts if one.share(looks_like_analyte) > MOSTLY]  # the word may head the other headers
    roles.give("analyte", fitting("analyte", texts, EXACT))
    roles.give("analyte", [] if is_wide else _finest([one for one in texts if grade(one.header, "analyte") == JUST]))
    if not is_wide:
        named = [one for one in texts if grade(one.header, "type", "method", "unit") == NOT]
        named = [one for one in named if one.share(type_of) < MOSTLY]
        known = [one for one in named if one.share(looks_like_analyte) > MOSTLY and max(map(len, one.counts)) > 1]
        roles.give("analyte", [one for one in known if grade(one.header, "sample", "material", "run") == NOT])
        hinted = sorted(fitting("analyte", named), key=lambda column: not hints_at(column.header, "name"))
        roles.give("analyte", hinted if has_result else [])
        captions = [one for one in named if one.is_caption and grade(one.header, "sample", "method") == NOT]
        roles.give("analyte", captions if len(captions) == 1 else [])
    roles.is_wide = is_wide and not roles["analyte"]


def _finest(columns: list[Column]) -> list[Column]:
    """A "test" can be a group of analytes, such as metals. Then another column names each of them."""
    best = fitting("analyte", columns)
    finer = [one for one in columns if len(one.counts) > len(best[0].counts)]
    return [*(one for one in finer if one.share(looks_like_analyte) > MOSTLY), *best]


def _labels(roles: Roles) -> None:
    methods = roles.free(lambda column: column.counts and not hints_at(column.header, "other_method"))
    roles.give("method", fitting("method", methods, JUST))
    roles.give("matrix", fitting("matrix", roles.texts(), JUST))
    for role in ("operator", "instrument", "lot", "result_id", "excluded"):
        roles.give(role, fitting(role, roles.free(), JUST))
    verdicts = [one for one in roles.texts() if one.share(lambda cell: says(cell) in ("kept", "rejected")) > MOSTLY]
    roles.give("status", [one for one in verdicts if "rejected" in map(says, one.counts)])
    roles.give("status", fitting("status", verdicts, JUST))
    fractions = [one for one in roles.texts() if one.share(lambda cell: says(cell) in ("total", "dissolved")) == 1]
    roles.give("fraction", fitting("fraction", roles.texts(), EXACT) or fitting("fraction", fractions))
    levels = roles.free(lambda column: set(column.counts) - {"0"} and len(column.counts) <= MOST_LEVELS)
    roles.give("level", fitting("level", [one for one in levels if grade(one.header, "value") == NOT], JUST))


def _figures(roles: Roles) -> None:
    """Find the recovery, native content, limits and flags that stand beside a result in a long table."""
    if roles.is_wide:
        return
    roles.give(
        "recovery_pct", fitting("recovery_pct", [c for c in roles.numbers() if not hints_at(c.header, "not_value")])
    )
    roles.give("native", fitting("native", roles.numbers()))
    for role, name in (("detection_limit",) * 2, ("reporting_limit",) * 2, ("reporting_limit", "quantification_limit")):
        roles.give(role, fitting(name, roles.free(lambda column: column.is_number or not column.counts), JUST))
    flags = roles.free(lambda column: column.header or not roles.table.header_row)
    roles.give("qualifier", filter(_holds_qualifiers, flags))
    roles.give("qualifier", fitting("qualifier", [one for one in flags if not one.counts], EXACT))


def _holds_qualifiers(column: Column) -> bool:
    """A lone U could be a sex or an initial, so it needs a header to match."""
    cells = list(column.counts)
    if not cells or len(cells) > 20 or any(map(str.isdigit, "".join(cells))):
        return False
    signs = pl.DataFrame({"cell": cells}).select(flag_sign(pl.col("cell"))).to_series()
    censoring = {cell.upper() for cell, sign in zip(cells, signs, strict=True) if sign}
    if grade(column.header, "qualifier") < NOT:
        return bool(censoring) or (
            grade(column.header, "qualifier") == EXACT and set(map(str.lower, cells)) <= {*ORDINARY_FLAGS}
        )
    are_flags = all(cell.upper() in censoring or len(cell) <= 2 for cell in cells)
    return are_flags and bool(censoring - {"U"} if column.header else censoring)


def find_unit(roles: Roles) -> None:
    """Find the column of units. Of several, the one just after the result is taken."""
    units = roles.free(lambda column: column.share(is_any_unit) > MOSTLY) or fitting("unit", roles.free(), JUST)
    units = units or fitting("unit", [one for one in roles.texts() if not roles.is_wide])
    result = roles["value"]
    roles.give("unit", [one for one in units if result and one.position == result.position + 1])
    roles.give("unit", fitting("unit", units) or ([] if roles.is_wide else units))


def _type(roles: Roles) -> None:
    """A column of types that has no QC types still tells the calibration's blank from the others."""

    def kinds_in(column: Column) -> set[str]:
        cells = column.counts if len(column.counts) <= MOST_TYPES else ()
        return {kind for cell in cells if (kind := type_of(cell) or type_in_name(cell))}

    def holds(column: Column, kinds: tuple[str, ...]) -> bool:
        found = kinds_in(column)
        is_plain = grade(column.header, "name", "material") == NOT and len(found) > 1 and column.share(type_of) > 0.8
        return not found.isdisjoint(kinds) and (hints_at(column.header, "type") or is_plain)

    def order(column: Column) -> tuple[object, ...]:
        """Of several, the one that tells most types of QC apart."""
        return (
            not hints_at(column.header, "type"),
            not column.share(type_of),
            -len(kinds_in(column) & {*QC_TYPES}),
            -column.share(type_of),
        )

    roles.give("parent", fitting("parent", roles.free(lambda column: not hints_at(column.header, "value"))))
    texts = sorted(roles.texts(), key=order)
    typed = [one for one in texts if one.share(type_of) > 0 or grade(one.header, "name", "material") == NOT]
    roles.give("type", [one for one in typed if holds(one, QC_TYPES)])
    unnamed = [one for one in texts if grade(one.header, "name", "material", "sample") == NOT and one.header]
    roles.give("type", [one for one in unnamed if _mixes_types_with_products(one)])
    roles.give("type", [one for one in texts if holds(one, ("calibration",))])


def _material(roles: Roles) -> None:
    """A column that names the material on the rows of controls, and is empty on others. It can serve as their type."""
    with_gaps = [one for one in roles.texts() if _has_gaps(one, roles.table) and max(map(len, one.counts)) > 3]
    if not (types := roles["type"]):
        roles.give("material", fitting("material", with_gaps, JUST))
        roles.give("type", filter(None, [roles["material"]]))
        return
    kinds = {cell: type_of(cell) or type_in_name(cell) for cell in types.counts}

    def filled(column: Column, *of: str) -> float:
        rows = roles.table.rows.filter(types.text.is_in([cell for cell, kind in kinds.items() if kind in of]))
        return int(rows.select(column.text.count()).item()) / max(1, rows.height)

    off_samples = [one for one in with_gaps if filled(one, "sample") <= MOSTLY and not hints_at(one.header, "comment")]
    roles.give("material", fitting("material", off_samples, JUST))
    on_controls = [one for one in off_samples if filled(one, "control", "calibration") == 1]
    unnamed = [one for one in on_controls if grade(one.header, "sample", "name", "parent", "level") > JUST]
    roles.give(
        "material",
        [one for one in unnamed if "sample" in kinds.values() and not filled(one, "sample", "duplicate", "spike")],
    )


def _mixes_types_with_products(column: Column) -> bool:
    """Some LIMS file QC rows under a product or a client. Short codes could be either."""
    return len({type_of(cell) for cell in column.counts if len(cell) > 2} & {*QC_TYPES}) > 1


def _laboratory(roles: Roles) -> None:
    """A "lab code" or "lab ID" can also number the samples. Then it comes once, or with one sample's name only."""
    several = roles.free(lambda column: len(column.counts) > 2)
    recurring = [one for one in several if one.n >= 2 * len(one.counts) and not roles["analyte"]]
    for column in fitting("laboratory", several, JUST) or fitting("maybe_laboratory", recurring, JUST):
        others = [one for one in roles.free() if one is not column]
        samples = fitting("sample", others, JUST) or fitting("name", others, JUST)
        codes = [roles.table.rows.group_by(one.text).agg(n=column.text.n_unique())["n"] for one in samples[:1]]
        is_shared = all(2 * (n > 2).sum() > len(n) for n in codes)
        if is_shared and not roles["type"] and not any(map(type_in_name, list(column.counts)[:500])):
            roles.give("laboratory", [column])


def _name(roles: Roles) -> None:
    """Find the column that names each sample or control: one of materials first, then one with QC words."""

    def has_qc_names(column: Column) -> bool:
        return any(type_in_name(cell) in QC_TYPES for cell in list(column.counts)[:500])

    def order(column: Column) -> tuple[object, ...]:
        fit = grade(column.header, "material", "sample", "name")
        return grade(column.header, "material") > JUST, not has_qc_names(column), fit, -column.n

    free = roles.free(lambda column: column.counts and not (column.is_date or column.is_time))
    free = [one for one in free if not hints_at(one.header, "run") or "sample" in in_full(one.header)]
    free = [one for one in free if not is_analyte_header(one.header) and one.share(is_any_unit) < MOSTLY]
    free = [one for one in free if grade(one.header, "material") <= JUST or not _holds_comments(one, roles.table)]
    named = [one for one in free if grade(one.header, "material", "sample", "name") < (NOT if one.is_text else PARTLY)]
    named += [one for one in free if grade(one.header, "name") == PARTLY and has_qc_names(one)]
    texts = [one for one in free if one.is_text]
    if not roles["type"] and not any(one.is_text for one in named):  # numbers that count the samples name no control
        roles.give("name", [one for one in texts if one.share(type_in_name) > MOSTLY])
    roles.give("name", sorted(named or [one for one in texts if not one.header and one.share(_has_letters)], key=order))
    roles.give("name", [one for one in texts if has_qc_names(one) and not roles["type"]])
    roles.give("name", fitting("data_file", texts, JUST) if roles["type"] else [])
    is_sorted = roles.is_wide or roles["type"]  # then the first column of labels that mostly differ will do
    labels = [one for one in free[:3] if one.share(_is_label) and len(one.counts) > MOSTLY * one.n]
    labels = [one for one in labels if not _has_gaps(one, roles.table)]
    roles.give("name", [one for one in labels if is_sorted and (one.is_text or not one.position)])


def _is_label(cell: str) -> bool:
    return len(cell) > 4 and not re.fullmatch(r"[<>-]?[\d\s.,]+", cell)


def _has_letters(cell: str) -> bool:
    return any(map(str.isalpha, cell))


def _holds_comments(column: Column, table: Table) -> bool:
    """A comment may speak of a CRM. Unlike names, comments leave rows empty, and are often sentences."""
    has_sentences = column.share(lambda cell: len(cell.split()) > 2) > 0.2
    return (has_sentences and _has_gaps(column, table)) or hints_at(column.header, "comment")


def _has_gaps(column: Column, table: Table) -> bool:
    return bool(table.header_row) and column.n < 0.9 * max(one.n for one in table.columns)


def _run(roles: Roles) -> None:
    """Find the analytical run. A batch that spans more than two days is a lot or a counter, and is not taken."""
    date = roles["measured_at"]
    for column in fitting("run", roles.free(), JUST):
        days = roles.table.rows.group_by(column.text.alias("run")).agg(n=date.day.n_unique() if date else pl.lit(1))
        roles.give("run", [column] if (days.drop_nulls()["n"] <= 2).all() else [])
