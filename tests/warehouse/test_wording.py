"""Findings, reasons and refusals are kept as templates and values, and worded at the end."""

import json

import polars as pl
import pytest

from contracts.language import ENGLISH, language
from tests.support.frames import Figures, spread
from tests.support.labs import Bench, controls, pairs, pt_rounds
from transforms.review.deliveries import review_readings
from transforms.review.finding import finding, number
from warehouse.report.translation import with_translated

FRENCH = language("fr")


def in_french(wording):
    return FRENCH.worded(wording).replace("\N{NO-BREAK SPACE}", " ")


@pytest.fixture(scope="module")
def figures():
    """Simulated. Unless it says otherwise, a control reads 5.4 µg/L with an SD of 2 %, and PT results read 9 % high."""

    def series(settings, sd_pct=2, pt=5.886, **more):
        return {
            "control_results": controls(spread(5.4, 0.054 * sd_pct, 60), unit="µg/L", **more),
            "pt_rounds": pt_rounds([(pt, 5.4)] * 6, unit="µg/L", u_assigned=0.054),
            "settings": settings,
        }

    return Figures(
        {
            "Zinc": series("target_u_pct = 15"),
            "Tin": series("target_u_pct = 15", pt=4.914),
            "Iron": series("target_u = 0.5", sd_pct=10, pt=5.4),
            "Lead": series("target_u_pct = 18.5"),
            "Copper": series("declared_u_pct = 2", material="any level"),
        }
    )


def french(figures, analyte, code):
    return in_french(figures.row("findings", analyte, code=code)["wording"])


def test_a_missed_target_names_its_figures_and_its_largest_component(figures):
    """U = 2·√(2² + 9² + 1²) = 18.55 %; for iron, 2·√(10² + 1²) % of 5.4 µg/L = 1.085 µg/L."""
    said = {name: figures.message(name, "requirement_not_met") for name in ("Zinc", "Tin", "Iron", "Lead")}
    assert said["Zinc"] == (
        "Zinc: it misses its target: U is 19 % at 5.4 µg/L, and the target is 15 %. Most of it is bias (PT results "
        "read 9 % high)."
    )
    assert said["Tin"].endswith("(PT results read 9 % low).")
    assert "U is 1.085 µg/L at 5.4 µg/L, and the target is 0.5 µg/L. Most of it is scatter within" in said["Iron"]
    assert "U is 18.55 % at 5.4 µg/L, and the target is 18.5 %" in said["Lead"]
    assert french(figures, "Zinc", "requirement_not_met") == (
        "la cible n'est pas atteinte : U vaut 19 % à 5,4 µg/L, pour une cible de 15 %. L'essentiel vient du biais (les "
        "résultats d'essais d'aptitude sont trop hauts de 9 %)."
    )


def test_a_material_named_like_a_phrase_is_not_translated(figures):
    said = french(figures, "Copper", "above_declared")
    assert said.startswith("pour any level, U vaut 18,5 %")
    assert "`incerta approve`" in said


def test_the_message_is_the_english_of_the_wording(figures):
    for row in figures.tables["findings"].to_dicts():
        assert row["message"] == f"{row['analyte']}: {ENGLISH.worded(row['wording'])}"
    values = json.loads(figures.row("findings", "Zinc", code="requirement_not_met")["wording"])["values"]
    assert values[1] == {"number": 5.4, "digits": 3, "unit": "µg/L"}


def test_what_is_stored_is_worded_in_french_on_a_later_night(tmp_path):
    bench = Bench(tmp_path).settings("publish = { report = false, workbook = false }\n")
    rows = controls([*spread(10, 0.1, 20), 1000.5, "2024.1 x"], unit="mg/L", material="2024.1", flag="")
    rows[3]["flag"] = "<"
    bench.put("control_results/a.csv", [{("odd" if k == "flag" else k): v for k, v in row.items()} for row in rows])
    bench.put("pt_rounds/b.csv", pt_rounds([(1, 1)], unit="mg/kg"))
    bench.put("duplicate_pairs/c.csv", "analyte,measured_at,value_1,value_2\nLead,2024-01-01,1,2,3,4\n")
    bench.put("duplicate_pairs/d.csv", [row | {"measured_at": "01/02/2024"} for row in pairs([(1, 1)])])
    bench.budget("e", 'analyte = "Lead"\nmodel = "x * y"\n[inputs.x]\nvalue = 1\nu = 0.1\n')
    bench.run().settings('publish = { report = false, workbook = false }\n[defaults]\nlanguage = "fr"').run()

    said = "\n".join(map(in_french, bench.column("SELECT wording FROM findings")))
    for text in (
        "inbox/control_results/a.csv, ligne 23 : value « 2024.1 x » n'est pas un nombre.",
        "inbox/control_results/a.csv : la colonne « odd » n'est pas lue, or elle marque des résultats comme censurés",
        "ligne 22 (1000,5 mg/L) s'écarte d'un facteur supérieur à 3",
        "`incerta decide exclude` (--date 2024-01-21)",
        "aucune donnée sur le biais pour 2024.1.",
        "l'unité « mg/kg » ne se convertit pas en « mg/L »",
        "la ligne a 6 champs et l'en-tête 4.",
        "d.csv a été refusé : dans la colonne measured_at, « 01/02/2024 » peut commencer par le jour ou par le mois",
        "budgets/e.toml : le modèle utilise « y »",
    ):
        assert text in said
    assert not {"the", "is", "of", "and", "row"} & set(said.split())
    for table, column in (("rejected_rows", "reason"), ("deliveries", "refusal")):
        kept = bench.rows(f"FROM {table} WHERE {column} IS NOT NULL")
        assert [ENGLISH.worded(row["wording"]) for row in kept] == [row[column] for row in kept] != []


def test_a_round_named_like_a_number_is_not_touched():
    rounds = pl.DataFrame({"round": ["2024.1"], "value": [2024.1]})
    found = finding(rounds, "outlier", "{}: {}", "round", number("value", 5))
    assert (found["message"].item(), in_french(found["wording"].item())) == ("2024.1: 2024.1", "2024.1 : 2024,1")


def test_what_an_earlier_release_stored_stays_english():
    origin = {"reading_id": [1], "file": "a.csv", "sheet": None, "wording": pl.Series([None], dtype=pl.String)}
    rejected = pl.DataFrame(origin | {"row_number": 2, "reason": 'value "1.5" must be above zero'})
    notes = pl.DataFrame(origin | {"code": "sheet_skipped", "message": "level 1.5"}).drop("file")
    deliveries = pl.DataFrame(origin | {"is_retracted": False, "recipe": "r"})
    replaced = pl.DataFrame(schema={"reading_id": pl.Int64, "n": pl.Int64})
    found = pl.concat(review_readings(deliveries, rejected, notes, replaced, {"a.csv"}))
    first, second = map(in_french, found["wording"])
    assert first.startswith('a.csv, ligne 2 : value "1.5" must be above zero. Lignes rejetées')
    assert second == "a.csv : level 1.5."
    assert with_translated(rejected, "reason", FRENCH)["reason"].item() == 'value "1.5" must be above zero'
