"""What `import` works out from invented exports, and what it must ask."""

import random
from datetime import datetime

import pytest

from contracts.errors import UsageError
from contracts.settings import parse_settings
from contracts.settings.writing import source_text
from tests.support import workbooks
from tests.support.labs import day
from tests.support.reading import VALUES, imported, proposal, read, table

LIMS = "Sample,QC Type,Test Name,Sampled,Analysed,Result,Units,Spike Amount,% Rec\n" + "".join(
    f"{name},{kind},Zinc,{day(n)},{day(20 + n)},{x},ug/l,{added},{recovery}\n"
    for n in range(3)
    for name, kind, x, added, recovery in [
        ("Well 1", "SMPL", 20 + n, "", ""),
        ("Well 1", "DUP", 20.5 + n, "", ""),
        ("Well 1", "MS", 69 + n, 50, 98),
        ("Check", "LCS1", 41, 40, 102),
        ("Blank", "MB", "<1", "", ""),
        ("Cal", "CCV", 50, 50, 100),
    ]
)


def keys(found):
    return [question.key for question in found.questions]


def test_a_column_of_types():
    found = imported(LIMS)
    assert found.rows("control_results", "material", "target_value") == [("LCS 40", 40)] * 3 + [("Blank", 0)] * 3
    assert found.rows("duplicate_pairs", "value_1", "value_2") == [(20, 20.5), (21, 21.5), (22, 22.5)]
    assert found.rows("recovery_runs", "native", "added") == [(20, 50), (21, 50), (22, 50)]
    assert found.rows("recovery_runs", "measured_at")[0] == datetime(2024, 1, 21)
    assert (found.doubts, found.rejects, found.sheets[0].skipped) == ([], [], {"CCV": 3})


def test_the_saved_description_reads_the_next_export_under_any_name():
    settings = "\n".join(map(source_text, proposal(LIMS).sources))
    later = LIMS.replace("LCS1", "LCS2").replace("Zinc", "Tin")
    assert read(later, name="inbox/anything.csv", settings=settings).counts == imported(LIMS).counts
    again = proposal({"anything.csv": later}, settings)
    assert (again.sources, again.files[0].how, again.files[0].place) == ([], "described", "inbox/export/anything.csv")


def test_a_type_that_the_description_lacks_is_pointed_out_and_described_anew():
    settings = "\n".join(map(source_text, proposal(LIMS.replace("DUP", "SMPL")).sources))
    assert "rows_not_described" in dict(read(LIMS, settings=settings).sheets[0].notes)
    assert [source["name"] for source in proposal(LIMS, settings).sources] == ["export-2"]


def test_a_person_can_correct_a_type_or_a_column():
    found = imported(LIMS, **{"type.ccv": "control", "type.MS": "skip", "column.measured_at": "Sampled"})
    assert found.counts == {"control_results": 9, "duplicate_pairs": 3}
    assert found.rows("duplicate_pairs", "measured_at")[0] == datetime(2024, 1, 1)


@pytest.mark.parametrize("answers", [{"dateorder": "dmy"}, {"type.LSC": "control"}, {"column.value": "Resul"}])
def test_an_answer_that_fits_nothing_is_an_error(answers):
    with pytest.raises(UsageError):
        proposal(LIMS, **answers)


def test_spikes_with_no_native_content_and_no_recovery_are_not_guessed_at():
    text = "Sample,Type,Analyte,Date,Result,Spike\n" + "".join(
        f"S{n},{kind},Zn,2024-01-15,{x},5\n" for n, (kind, x) in enumerate([("LCS", 5), ("MS", 30)])
    )
    found = proposal(text)
    assert "what the sample held before" in found.files[0].remarks[0]
    assert imported(text).counts == {"control_results": 1}


def test_controls_by_their_names():
    names = ["qc-low", "Kontrole", "B{n}-LCS", "W{n}17", "Blanco"]
    text = "Muestra;Fecha;Ensayo;Resultado\n" + "".join(
        table(None, f"{name};{{date}};Malic;{{x}}") for name in names[:2] + names[3:]
    )
    assert set(imported(text).rows("control_results", "material")) == {"qc-low", "Kontrole", "Blank"}
    batches = table(None, '"B{n}-LCS","M365","{date}","Phosphorus","{x}","mg/l","10"')
    assert imported(batches).rows("control_results", "material", "analyte", "unit", "value") == [
        ("LCS", "Phosphorus", "mg/L", x) for x in VALUES
    ]


def test_a_wide_table_with_recurring_controls_and_a_suffix():
    rows = [table(None, line) for line in ("{date},Till-1,{x},55", "{date},70{n},{n}1,{n}3", "{date},80{n},{n}2,{n}5")]
    rows += [table(None, "{date},70{n}QA,{n}1.1,{n}3.1"), table(None, "{date},80{n} rpt,{n}2,{n}5")]
    found = imported("Time,SampleNo,Cu,Zn\n" + "".join(rows))
    assert (found.counts, set(found.rows("control_results", "material"))) == (
        {"control_results": 24, "duplicate_pairs": 24},
        {"Till-1"},
    )


def test_sites_that_recur_are_asked_about():
    text = "Sample,Date,Cu,Zn\n" + table(None, "Bridge,{date},{x},3") + table(None, "House mix,{date},{x},4")
    assert keys(proposal(text)) == ["controls"]
    assert set(imported(text, controls="house mix").rows("control_results", "material")) == {"House mix"}


@pytest.mark.parametrize(
    ("header", "row", "kind", "n"),
    [
        ("Date,Cu first,Cu second,Zn first,Zn second", "{date},{x},10,5{x},510", "duplicate_pairs", 24),
        ("Sample,Test,Date,Original,Duplicate,Note", "S{n},Cu,{date},{x},10,", "duplicate_pairs", 12),
        ("Control,Test,Date,Rep 1,Rep 2,Rep 3,Mean", "A,Cu,{date},{x},10,10.1,10", "control_results", 36),
        ("Control,Test,Date,Result,Rep 1,Rep 2,Rep 3", "A,Cu,{date},{x},10,10.1,10", "control_results", 12),
        ("Control,Date,Aflatoxin B1 (ppb),Aflatoxin B2 (ppb),Note", "A,{date},{x},10,", "control_results", 24),
        ("No,Material,Date,Al,Ca,K", "{n},A,{date},{x},3,2", "control_results", 36),
        ("Control,Analyte,Date,Result,Target,SD,z", "A,Cu,{date},{x},10,0.2,0", "control_results", 12),
        (
            "Analyte;Controle;Resultat;Effectif;Cible;ET;z score;Date",
            "Hb;E{n};10,5;400;10,0;0,5;1,0;{date}",
            "pt_rounds",
            12,
        ),
        ("Type,Analyte,Date,Recovery,Note", "LCS,Cu,{date},9{n},", "recovery_runs", 12),
    ],
)
def test_shapes(header, row, kind, n):
    found = imported(table(header, row))
    assert (found.counts, found.rejects) == ({kind: n}, [])


def test_the_final_result_and_its_own_unit():
    found = imported(table("Label,Element,Raw conc,Units,Final conc,Units,Date", "LCS,Mn,0.{n}1,mg/L,{x},mg/kg,{date}"))
    assert found.rows("control_results", "value", "unit") == [(x, "mg/kg") for x in VALUES]


def test_cells_above_the_table_and_a_sheet_of_notes():
    def sheet(analyte):
        return [
            ["Analyte", analyte],
            ["Material", "CRM 7"],
            ["Unit", "mg/kg"],
            [],
            ["Date", "Result"],
            *([day(n), x] for n, x in enumerate(VALUES)),
        ]

    book = workbooks.xlsx({"Notes": [["Read me", "first"]], "A": sheet("Ash"), "B": sheet("Fat")})
    assert set(imported({"chart.xlsx": book}).rows("control_results", "analyte", "material", "unit")) == {
        ("Ash", "CRM 7", "mg/kg"),
        ("Fat", "CRM 7", "mg/kg"),
    }


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Control,Test,Date,Result\nA,Cu,03/04/2024,1\n", {"date_order": "dmy"}),
        ("Control,Test,Date,Result\nA,Cu,24/04/03,1\n", {"date_order": "ymd"}),
        ('Control,Test,Date,Result\nA,Cu,2024-04-03,"1,000"\n', {"decimal_mark": ","}),
        ("Control,Test,Date,Conc A,Conc X\nA,Cu,2024-04-03,50,1\n", {"value": "Conc X"}),
        ("Date,Result\n2024-04-03,1\n", {"material": "A", "analyte": "Cu"}),
        ("Control,Date,Brix\nA,2024-04-03,1\n", {"analytes": "Brix"}),
        ("Position,Cu\n15,1\n", {"material": "A", "date": "2024-04-03"}),
    ],
)
def test_what_the_file_cannot_tell_is_asked(text, answers):
    assert keys(proposal(text)) == list(answers)
    assert imported(text, **answers).rows("control_results", "material", "measured_at", "value") == [
        ("A", datetime(2024, 4, 3), 1)
    ]


def test_an_answer_about_one_file_is_not_used_for_another_of_its_layout():
    text = "Date,Result\n2024-04-03,1\n"
    settings = "\n".join(map(source_text, proposal({"cu.csv": text}, material="A", analyte="Cu").sources))
    assert keys(proposal({"other.csv": text}, settings)) == ["material", "analyte"]
    assert keys(proposal({"a.csv": text, "b.csv": text}, material="A")) == ["a.csv:analyte", "b.csv:analyte"]


def test_a_table_without_figures_is_refused():
    assert "no column of results" in proposal("Name,Phone\nA,b\nC,d").files[0].refusal


def test_a_table_with_no_sign_of_qc_is_refused_only_once_a_person_has_named_no_control():
    text = table("Sample,Test,Date,Result", lambda x, n: "S{n},Cu,{date}," + str(3**n))
    assert proposal(text).questions[0].among[:2] == ("S0", "S1")
    assert imported(text, controls="S2").rows("control_results", "value") == [9]
    assert "no controls" in proposal(text, controls="none").files[0].refusal


def test_aliases():
    def file(*names):
        return "Control,Analyte,Unit,Date,Result\n" + "".join(f"A,{name},2024-01-15,1\n" for name in names)

    files = {
        "a.csv": file("Pb,µg/L", "Fe 259.940,mg/L", "Cu 324.7,mg/L", "Cu 327.4,mg/L", "CO,mg/L"),
        "b.csv": file("Plomb,mg/L", "Cobalt,mg/L", "Zink,mmol/L"),
    }
    found = proposal(files, known=[("Lead", "µg/L"), ("Zinc", "mg/L")])
    assert found.aliases == {"analyte": {"Pb": "Lead", "Plomb": "Lead", "Fe 259.940": "Fe"}}
    assert proposal(files, aliases="no").aliases == {}


WORDS = {
    "name": ["Sample ID", "Lab No", "Probe", "Échantillon", "Campione"],
    "type": ["QC Type", "Probenart", "Tipo", "Code"],
    "analyte": ["Test", "Component", "Analyt", "Paramètre", "Stof"],
    "unit": ["Unit", "Einheit", "Udm", "In"],
    "value": ["Result", "Conc.", "Messwert", "Teneur", "Final Conc"],
    "date": ["Run Date", "Datum", "Acquired", "Fecha"],
    "target": ["True Value", "Sollwert", "Nominal", "Valeur cible"],
    "noise": ["Dilution", "Peak Area", "Vial", "RT"],
}
TYPES = [
    ("LCS", "DUP", "SMPL"),
    ("QC", "Dup", "Unknown"),
    ("Kontrolle", "Doppelbestimmung", "Probe"),
    ("CRM", "LR", "N"),
]


@pytest.mark.parametrize("seed", range(40))
def test_random_layouts(seed):
    chance = random.Random(seed)
    roles, (control, duplicate, sample) = chance.sample(list(WORDS), len(WORDS)), chance.choice(TYPES)
    separator, mark, form = chance.choice(
        [(",", ".", "%m/%d/%Y"), (";", ",", "%d.%m.%Y %H:%M"), ("\t", ".", "%d %b %Y")]
    )
    lines, truth = (
        ["Export"] * chance.randint(0, 2) + [separator.join(chance.choice(WORDS[role]) for role in roles)],
        [],
    )
    for n in range(8):
        for analyte in ("Nitrate", "Zn"):
            for kind, name, target in ((control, f"{n}90", 5), (sample, f"{n}01", ""), (duplicate, f"{n}01", "")):
                truth.append(x := round(chance.gauss(5 if target else 3 + n, 0.1), 2))
                cells = {
                    "name": name,
                    "type": kind,
                    "analyte": analyte,
                    "unit": "mg/L",
                    "value": str(x).replace(".", mark),
                    "date": day(12 + 4 * n).strftime(form),
                    "target": target,
                    "noise": chance.randint(1, 9000),
                }
                lines.append(separator.join(str(cells[role]) for role in roles))
    found = imported("\n".join(lines))
    assert found.rows("control_results", "value", "target_value", "unit") == [(x, 5, "mg/L") for x in truth[::3]]
    assert found.rows("duplicate_pairs", "value_1", "value_2") == list(zip(truth[1::3], truth[2::3], strict=True))
    assert found.rows("control_results", "measured_at")[-1] == datetime(2024, 2, 10)


def test_users_text_stays_text_in_the_description():
    header = "Result \"x\" \\ 'y'"
    found = proposal(table('Control,Test,Date,"Result ""x"" \\ \'y\'",Note', "A,Cu,{date},{x},"))
    assert parse_settings(source_text(found.sources[0])).sources[0].columns["value"] == header


def test_rare_qc_rows_are_found_in_a_long_file():
    rows = [f"S{n},{'LCS' if n % 1000 == 170 else 'SMPL'},Cu,2024-01-15,{n % 97}" for n in range(6000)]
    assert imported("\n".join(["Sample,Type,Test,Date,Result", *rows])).counts == {"control_results": 6}
