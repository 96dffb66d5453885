"""The app words a message for its own buttons and fields."""

import json
import re

import pytest

from contracts.errors import UsageError
from contracts.language import ENGLISH, Language, Message, Word, language
from flows.app.plain_words import AppLanguage
from flows.app.series_fields import FIELDS
from flows.catalogues import templates
from tests.support.app import visiting

IN_THE_APP = AppLanguage(ENGLISH)


@pytest.mark.parametrize(
    ("template", "said"),
    [
        ("Record it with `incerta decide acknowledge failed_pt`.", 'Record it with the button "Acknowledge".'),
        ("Or set u_rw_pct.", 'Or set "Fixed u(Rw)" (under "Its settings").'),
        ("Set include_sampling = false.", 'Set "Sampling: Not included in U" (under "Its settings").'),
        ("Or set valid_from.", 'Or set "Use results from" (under "Its settings").'),
        ("Or set min_pairs.", "Or set min_pairs (in the settings file, incerta.toml)."),
        ("Set date_order in incerta.toml.", "Set date_order in incerta.toml."),
        ("Accept them (--accept-doubts). Check --unit.", "Accept them."),
        ("`incerta retract --undo` brings it back.", "`incerta retract --undo` brings it back."),
        ("Move it to inbox/control_results, on that basis.", "Move it to inbox/control_results, on that basis."),
        ("Only --json lists them.", "Only --json lists them."),
    ],
)
def test_advice_points_to_the_app_where_it_has_a_way(template, said):
    assert IN_THE_APP.message(Message(template)) == said


def test_the_user_s_own_text_is_never_reworded():
    name = "lead u_rw_pct (--u) `incerta approve`"
    assert IN_THE_APP.sentence(UsageError(Message("{} has doubts", name))) == f"{name} has doubts."
    assert IN_THE_APP.sentence(UsageError(Message("give {}", name))) == f"Give {name}."


def test_advice_that_a_table_chose_is_reworded_too():
    message = Message("No bias. {}", Word('Or set bias_source = "pt".'))
    assert IN_THE_APP.message(message) == 'No bias. Or set "Source of bias: PT results" (under "Its settings").'


def test_a_sentence_that_is_a_value_outlasts_the_advice_after_it():
    message = Message("{} If so, say --answer a=B.", Message("Rows were skipped."))
    assert IN_THE_APP.message(message) == "Rows were skipped."


def test_the_reading_page_leaves_out_advice_on_reading_in_any_language():
    advice = Message('Set decimal_mark = "," in incerta.toml')
    message = Message("{} is unclear. Use --answer a=B. Look at row {}. {}", "--x=1.csv", 4, advice)
    assert AppLanguage(ENGLISH, on_reading_page=True).message(message) == "--x=1.csv is unclear. Look at row 4."
    other = Language("xx", ",", {message.template: "Rang {1}: {0}? Nimm --answer a=B. {2}"})
    assert AppLanguage(other, on_reading_page=True).message(message) == "Rang 4: --x=1.csv?"


@pytest.mark.parametrize("code", ["en", "fr"])
def test_no_message_names_a_command_or_a_key_that_the_app_has_a_way_for(code):
    words = AppLanguage(language(code))
    keys = "|".join(field.key for field in FIELDS if "_" in field.key)
    forbidden = re.compile(rf"incerta (decide|approve|review|import|run)|\b({keys})\b|basis =")
    said = [words.say(text, *"X" * text.count("{")) for text in templates()]
    assert [text for text in said if forbidden.search(text)] == []


def test_each_button_and_page_that_is_named_is_one_of_the_app_s():
    known, words = templates(), AppLanguage(ENGLISH)
    advice = [text for text in known if re.search("incerta [a-z]|_", text) and '"' not in text]
    said = " ".join(words.say(text, *"X" * text.count("{")) for text in advice)
    named = set(re.findall(r'(?:button|page|under) "([^"]+)"', said))
    assert len(named) >= 7
    assert [name for name in named if set(known[name]) <= {"flows/app/plain_words.py"}] == []


def test_the_report_s_pages_are_reworded_in_the_app_and_not_on_disk(demo):
    def texts(script):
        line = next(one for one in script.split("\n") if one.startswith("DATA.findings"))
        return json.loads(line.partition(" = ")[2][:-1])["text"]

    with visiting(demo.lab) as client:
        for name in ("quality-1.js", "findings-1-0.js", "index-1.js"):
            on_disk = texts((demo.lab.report.parent / name).read_text("utf-8"))
            served = texts(client.get(f"/{name}").text)
            advised = [place for place, text in enumerate(on_disk) if "incerta decide exclude" in (text or "")]
            assert advised
            assert all('the button "Exclude or keep"' in served[place] for place in advised)
            assert [text is None for text in served] == [text is None for text in on_disk]
