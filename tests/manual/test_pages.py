"""The manual's links lead somewhere, its names are real, and its words are the reader's."""

import re
from urllib.parse import unquote

import pytest

from flows.catalogues import templates
from flows.reference import pages
from tests.manual.commands import incerta_arguments, unknown_names
from tests.manual.pages import PAGES, Page
from tests.support.labs import ROOT

TESTED = ("sh", "console", "sql", "toml", "python")
OTHER_SHELLS = ("bash", "shell", "zsh", "cmd", "bat", "powershell", "shell-session", "py")
COMMAND = re.compile(r"(\$ |(\S*/)?(incerta|make|python3?|pipx?|uv|pytest) |SELECT |FROM )")
OWN_WORDS = re.compile(r"(?i)\b(pric(?:e|es|ed|ing)|floor(?:s|ed)?|standings?|mend(?:s|ed|ing)?)\b")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.parametrize("name", pages())
def test_reference_pages_are_up_to_date(name):
    assert (ROOT / "docs" / "reference" / name).read_text("utf-8") == pages()[name], "run `make docs`"


def leads_somewhere(page, link):
    name, _, anchor = unquote(link).partition("#")
    path = (page.path.parent / name).resolve() if name else page.path
    return path.exists() and (not anchor or anchor in Page(path).anchors)


@each_page
def test_links_lead_to_a_page_and_its_heading(page):
    links = [link for link in (*page.links, *page.pictures) if not re.match("https?:", link)]
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each_page
def test_commands_in_the_text_name_real_commands_and_flags(page):
    calls = {span: incerta_arguments(span) for span in page.code_spans if span.startswith("incerta ")}
    assert {span: unknown for span, words in calls.items() if (unknown := unknown_names(words))} == {}


@pytest.mark.parametrize(
    ("call", "unknown"),
    [
        ("incerta decide exclude ANALYTE --date=DATE", []),
        ("incerta COMMAND --help", []),
        ("incerta aprove Lead", ["aprove"]),
        ("incerta store check", ["check"]),
        ("incerta lookup Lead -3 --reason x | head -n 1", ["--reason"]),
    ],
)
def test_a_wrong_name_is_noticed(call, unknown):
    assert unknown_names(incerta_arguments(call)) == unknown


def test_labels_in_the_guides_are_the_apps_own():
    """There, bold is for a label or for a whole sentence."""
    guides = [page for page in PAGES if re.search("tutorial|how-to/|reference/report", page.name)]
    labels = {(page.name, " ".join(text.split())) for page in guides for text in page.bold if not text.endswith(".")}
    texts = templates()
    assert len(labels) > 100
    assert sorted((name, label) for name, label in labels if label not in texts) == []


def hides_a_command(block):
    """Output may advise a command, but does not start with one."""
    lines = [line.strip() for line in block.text.splitlines()]
    suspects = {"": lines, "text": lines[:1]}.get(block.language, [])
    return block.language in OTHER_SHELLS or any(COMMAND.match(line) for line in suspects)


@each_page
def test_no_block_hides_a_command_from_the_tests(page):
    assert [block.place for block in page.blocks() if hides_a_command(block)] == [], f"label it as one of {TESTED}"


@each_page
def test_pages_do_without_our_own_words(page):
    assert OWN_WORDS.findall(page.prose) == []
