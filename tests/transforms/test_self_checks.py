"""A file is checked against itself: a fault is a doubt that names the column, and a healthy file has none."""

import random

import pytest
from pytest import approx

from contracts.errors import Refusal
from tests.support.reading import VALUES, read, table

CONTROL, ROW = "analyte,material,date,value", "Pb,QC,{date},{x}"
SPIKE, PAIR, PT = (
    "analyte,date,value,added,native,recovery",
    "analyte,date,value_1,value_2,RPD",
    "analyte,date,round,value,assigned,sd_pt,z-score",
)


def beside(header, cell, values=VALUES):
    """Control results, and one column more."""
    return table(f"{CONTROL},{header}", lambda x, n: f"{ROW},{cell(x, n)}", values)


def one_row(header, cells):
    return f"{header}\nPb,2024-01-15,{cells}\n"


TWO_GROUPS = [x + 2 * (n % 2) for n, x in enumerate(VALUES)]
DOUBTED = {
    "Remark": beside("Remark", lambda x, n: "<" * (n == 3)),
    "Kennung": beside("Kennung", lambda x, n: "U" if n == 3 else "J"),
    "Review": beside("Review", lambda x, n: "void" if n == 3 else ""),
    "Status": beside("Status", lambda x, n: "X7" if n == 3 else "accepted"),
    "True value": beside("True value", lambda x, n: 10),
    "Nominal": beside("Nominal", lambda x, n: "10 µg/L"),
    "Final result": beside("Final result", lambda x, n: 5 * x),
    "#5": beside("", lambda x, n: x + 0.1),
    "Level": beside("Level", lambda x, n: n % 2),
    "Fraction": beside("Fraction", lambda x, n: "TD"[n % 2]),
    "Bottle": beside("Bottle", lambda x, n: "AB"[n % 2], TWO_GROUPS),
    "Parent result": one_row("analyte,date,value,added,Parent result", "12,10,2"),
    "recovery": one_row(SPIKE, "14.7,10,2,101"),
    "Recovery": one_row("analyte,date,value,added,Recovery", "5.1,10,101"),
    "% Rec": one_row("analyte,date,material,value,target_value,% Rec", "QC,9.1,10,101"),
    "RPD": one_row(PAIR, "10.01,12.01,2"),
    "z-score": one_row(PT, "R1,12.1,10.1,1.1,-1.9"),
    "Z": one_row(PT.replace("z-score", "Z"), "R1,20.1,10.1,1.1,0.5"),
}
HEALTHY = {
    "a comment": beside("Comment", lambda x, n: "new cone" * (n == 3)),
    "a verdict": beside("Verdict", lambda x, n: "Fail" if n % 2 else "Pass", TWO_GROUPS),
    "one status": beside("Status", lambda x, n: "X7"),
    "one fraction": beside("Fraction", lambda x, n: "Total"),
    "a bottle that does not matter": beside("Bottle", lambda x, n: "AB"[n % 2]),
    "a limit": beside("Target max", lambda x, n: 11),
    "the same result twice": beside("Final result", lambda x, n: x),
    "a recovery in whole percent": beside("Recovery %", lambda x, n: round(10 * x)),
    "a rounded recovery": one_row(SPIKE, "19,10,8.75,106"),
    "a rounded RPD": one_row(PAIR, "0.03,0.02,25"),
    "an RPD under its limit": one_row(PAIR + ",RPD limit", "2.51,2.52,<1,20"),
    "a score by another SD": one_row(PT, "R1,12.1,10.1,1.1,1.0"),
}


@pytest.mark.parametrize("column", DOUBTED)
def test_a_doubt_names_the_column(column):
    kind = "control_results/" if "material" in DOUBTED[column] else ""
    (doubt,) = read(DOUBTED[column], name=f"inbox/{kind}x.csv").doubts
    assert (f'"{column}"' if column[0] != "#" else column) in doubt


@pytest.mark.parametrize("case", HEALTHY)
def test_no_doubt(case):
    kind = "control_results/" if "material" in HEALTHY[case] else ""
    found = read(HEALTHY[case], name=f"inbox/{kind}x.csv")
    assert (found.doubts, found.rejects) == ([], [])


def test_columns_that_mean_nothing_raise_no_doubt_in_300_simulated_series():
    chance = random.Random(13)
    rows = [
        f"A{series},QC,2024-01-{1 + n:02},{chance.gauss(10, 0.3):.2f},{chance.choice('ABC')},{n // 5},{n % 7}"
        for series in range(300)
        for n in range(chance.randint(6, 28))
    ]
    assert read("\n".join([f"{CONTROL},Rack,Week,Weekday", *rows])).doubts == []


def test_a_doubt_ends_when_the_column_is_read_or_ignored_on_purpose():
    for said in ('columns = { level = "Level" }', 'ignore = ["Lev*"]'):
        assert read(DOUBTED["Level"], f'kind = "control_results"\n{said}').doubts == []


def test_a_stated_recovery_gives_the_native_content():
    found = read("analyte,date,value,added,recovery\nFe,2024-01-15,4.71,1.0,101\nFe,2024-01-15,0.984,1.0,98")
    assert (found.rows("recovery_runs", "native"), found.doubts) == ([approx(3.70), 0], [])


def test_flags_and_a_status_under_their_usual_headers_are_read():
    found = read(
        "analyte,material,date,value,Lab qualifiers,Status\nPb,QC,2024-01-15,0.5,U,ok\nPb,QC,2024-01-16,13,,Rejected"
    )
    assert found.rows("control_results", "qualifier", "excluded") == [("<", None), (None, "status: Rejected")]


@pytest.mark.parametrize("column", ["material", "Rep"])
def test_summary_rows_with_a_date_are_not_results(column):
    rows = [
        ("QC", 1, 10),
        ("QC", 2, 12),
        *(
            (word if column == "material" else "QC", word if column == "Rep" else "", x)
            for word, x in (("Mean", 11), ("SD", 1.4))
        ),
    ]
    found = read("analyte,date,material,Rep,value\n" + "".join(f"Pb,2024-01-15,{a},{b},{x}\n" for a, b, x in rows))
    assert (found.rows("control_results", "value"), found.sheets[0].n_skipped) == ([10, 12], 2)


def test_results_that_are_all_means_are_results():
    assert read(beside("Kind", lambda x, n: "Mean")).rows("control_results", "value") == VALUES


def test_a_pt_export_is_not_taken_for_control_results():
    with pytest.raises(Refusal, match='"z score" and "Effectif"'):
        read("Analyte;Controle;Resultat;Effectif;Cible;z score;Date\nHb;EQ1;62,7;400;62,0;1,0;13/10/2024")
