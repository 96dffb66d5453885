"""The manual says what the product does."""

import re

import pytest

from contracts.settings import Settings, parse_toml
from contracts.settings.budget import Budget
from flows.reference import pages
from tests.support.labs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))]


@pytest.mark.parametrize("name", pages())
def test_reference_pages_are_up_to_date(name):
    assert (ROOT / "docs" / "reference" / name).read_text("utf-8") == pages()[name], "run `make docs`"


@pytest.mark.parametrize("query", blocks("sql"))
def test_example_queries_find_rows_in_the_demo(demo, query):
    assert demo.rows(query)


@pytest.mark.parametrize("text", blocks("toml"))
def test_example_settings_are_valid(text):
    assert parse_toml(Budget if "\nmodel = " in text else Settings, text, "example").model_fields_set


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
