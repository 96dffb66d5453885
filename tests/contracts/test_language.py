"""The catalogues, and how a template and its values are worded."""

import ast
import pickle
import subprocess
import sys
from datetime import date

import pytest

from contracts.errors import Refusal, UsageError
from contracts.language import ENGLISH, Count, Message, Number, Word, catalogues, language, languages, wording_of
from contracts.settings import Settings, parse_toml
from flows import catalogues as tool
from flows.cli import main
from tests.support.labs import ROOT

FRENCH = language("fr")


def plain(text):
    return text.replace("\N{NO-BREAK SPACE}", " ")


@pytest.fixture(scope="module")
def templates():
    return tool.templates()


@pytest.mark.parametrize("code", languages()[1:])
def test_a_catalogue_has_every_template_and_no_other(code, templates):
    """`python -m flows.catalogues fr` lists what to mend."""
    entries = tool.translations(catalogues.FOLDER / f"{code}.po")
    assert sorted(set(templates) - set(entries)) == []
    assert sorted(set(entries) - set(templates)) == []
    assert [english for english, ours in entries.items() if not catalogues.has_same_placeholders(english, ours)] == []


def test_templates_are_found_in_python_pages_and_scripts(tmp_path):
    (tmp_path / "flows").mkdir()
    for name, text in {
        "a.py": 'finding(rows, "code", "one {}", phrase("two" if x else "three"), "column")',
        "b.py": 'words.say("four"); say("no")',
        "a.html": '<p>no</p>{% if x %}{{ words.say("five {}", x) }}{% endif %}',
        "a.js": 't("six \\"{}\\"", 1); split("no"); t("{} ({})", 1, 2)',
    }.items():
        (tmp_path / "flows" / name).write_text(text)
    found = {text for text, files in tool.templates(tmp_path).items() if files and files[0].startswith("flows/")}
    assert found == {"one {}", "two", "three", "four", "five {}", 'six "{}"'}


def test_no_template_or_refusal_is_finished_english():
    """An f-string cannot be looked up in a catalogue. Only the refusals of the inbox and the sources must be worded."""
    refusals = ("Refusal", "Ambiguity", "Misfit", "UnknownLayout", "LostCopy", "Outage")
    found = []
    for path in (path for package in tool.PACKAGES for path in (ROOT / package).rglob("*.py")):
        source = path.read_text("utf-8")
        nodes = [node for node in tool.template_arguments(source) if isinstance(node, ast.JoinedStr)]
        if not {"importing", "results", "publication"} & set(path.relative_to(ROOT).with_suffix("").parts):
            calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call) and node.args)
            firsts = (call.args[0] for call in calls if getattr(call.func, "id", "") in refusals)
            nodes += [node for node in firsts if isinstance(node, ast.JoinedStr | ast.Constant)]
        found += [f"{path.relative_to(ROOT)}:{node.lineno}" for node in nodes]
    assert found == []


@pytest.mark.parametrize(
    ("value", "english", "french"),
    [
        ("2024.1", "2024.1", "2024.1"),
        ("any level", "any level", "any level"),
        ("{} {0}", "{} {0}", "{} {0}"),
        (2024.1, "2024.1", "2024,1"),
        (12345, "12345", "12345"),
        (Count(12345), "12,345", "12\N{NO-BREAK SPACE}345"),
        (Number(12345.6, 3), "12300", "12300"),
        (Number(0.000012345, 2, "g.L-1"), "0.000012 g.L-1", "0,000012 g.L-1"),
        (Number(1.5e-9), "1.5e-9", "1,5e-9"),
        (date(2024, 3, 1), "2024-03-01", "2024-03-01"),
        (None, "?", "?"),
        (Word("not_met"), "not met", "non satisfaite"),
        ([Message("any level"), "crm", Word("crm")], "any level, crm, CRM", "tout niveau, crm, MRC"),
    ],
)
def test_a_value_is_shown_by_its_type(value, english, french):
    message = pickle.loads(pickle.dumps(Message("row {}", value)))
    assert (message, ENGLISH.worded(wording_of(message))) == (f"row {english}", f"row {english}")
    assert (FRENCH.message(message), FRENCH.worded(wording_of(message))) == (f"ligne {french}", f"ligne {french}")


def test_an_error_carries_its_message():
    refusal = Refusal(Message("it is empty. Export it again, or remove it")).at(Message('in "{}", ', "a.1.csv"))
    assert str(refusal) == 'in "a.1.csv", it is empty. Export it again, or remove it'
    assert plain(FRENCH.message(refusal)) == "dans « a.1.csv », il est vide. Exportez-le de nouveau, ou retirez-le"
    assert FRENCH.message(UsageError("any level")) == "any level"


def test_the_command_line_words_an_error_in_the_language_of_the_lab(tmp_path, capsys):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "incerta.toml").write_text('[defaults]\nlanguage = "fr"\nmin_pair = 3\n')
    assert main(["run", "--no-prefect", "--lab", str(tmp_path)]) == 2
    assert "clé inconnue « min_pair ». Vouliez-vous dire « min_pairs » ?" in plain(capsys.readouterr().err)


def test_a_third_language_is_one_file(tmp_path, monkeypatch, capsys, templates):
    monkeypatch.setattr(catalogues, "FOLDER", tmp_path)
    monkeypatch.setattr(tool, "templates", lambda: templates)
    with pytest.raises(UsageError, match='no catalogue for "de"'):
        parse_toml(Settings, '[defaults]\nlanguage = "de"', "incerta.toml")
    entries = {"0.5": "0,5", "{}, row {}": "Zeile {1} von {0}", "level {}": "Niveau", "not ours": "nicht unser"}
    (tmp_path / "draft.txt").write_text("".join(f'msgid "{a}"\nmsgstr "{b}"\n\n' for a, b in entries.items()))
    tool.main(["de", str(tmp_path / "draft.txt")])
    listed = capsys.readouterr().out.splitlines()
    assert {"Dropped, as the source does not use it: not ours", "To translate: level {}"} <= set(listed)
    written = (tmp_path / "de.po").read_bytes()
    tool.main(["de"])
    assert (tmp_path / "de.po").read_bytes() == written

    german = language(parse_toml(Settings, '[defaults]\nlanguage = "de"', "incerta.toml").defaults.language)
    assert german.say("{}, row {}", "a.csv", 4) == "Zeile 4 von a.csv"
    assert german.say("level {}", 1.5) == "level 1,5"  # its entry would have lost the value


def test_english_starts_without_the_large_libraries():
    code = (
        "import sys, contracts.errors, contracts.language as l; l.language('en').say('row {}', 1); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert not {"polars", "pydantic", "babel"} & set(loaded.split())
