"""The manual's examples work.

| Block | What is tested |
| --- | --- |
| `sh`, `python` | A page's blocks run in order, in a folder that holds a fresh `demo-lab`, which is INCERTA_LAB. |
| `console` | It cannot run here, but each `incerta` line parses. |
| `sql` | It finds rows in the demo, or in the worked examples if its first line says so. |
| `toml` | It is valid as settings, or as a budget. |
"""

import re
import shutil
from datetime import date

import pytest

from contracts.settings import Settings, parse_toml
from contracts.settings.budget import Budget
from tests.manual.commands import command_lines, incerta_arguments, parser_for_other_machines, run_script, unknown_names
from tests.manual.pages import PAGES, blocks
from tests.support.labs import ROOT

DEMO_DAY = date(2026, 12, 24)
"""The manual's dates are those of a demo made on this day."""


def each_block(language):
    return pytest.mark.parametrize("block", blocks(language), ids=lambda block: block.place)


def for_todays_demo(text):
    shift = date.today() - DEMO_DAY
    return re.sub(r"\b\d{4}-\d\d-\d\d(?!\d)", lambda day: str(date.fromisoformat(day[0]) + shift), text)


@pytest.mark.parametrize("page", [page for page in PAGES if page.blocks("sh", "python")], ids=lambda page: page.name)
def test_a_pages_commands_run_in_order_on_the_demo(page, sample_lab, tmp_path, monkeypatch):
    shutil.copytree(sample_lab.root, tmp_path / "demo-lab")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INCERTA_LAB", str(tmp_path / "demo-lab"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    names = {"__name__": "manual"}
    for block in page.blocks("sh", "python"):
        print(f"--- {block.place}")
        if block.language == "sh":
            run_script(for_todays_demo(block.text))
        else:
            exec(compile(for_todays_demo(block.text), block.place, "exec"), names)


@each_block("console")
def test_commands_that_cannot_run_here_parse(block):
    assert not re.search(r"(?m)^[$>] ", block.text), "leave out the prompt sign"
    for words in filter(None, map(incerta_arguments, command_lines(block.text))):
        assert unknown_names(words) == []
        if not {"--help", "--version"} & set(words):
            parser_for_other_machines().parse_args(words)


@each_block("sql")
def test_queries_find_rows(block, request):
    lab = request.getfixturevalue("demo" if block.text.startswith("-- in the worked examples") else "sample_lab")
    assert lab.rows(for_todays_demo(block.text))


@each_block("toml")
def test_settings_are_valid(block):
    kind = Budget if re.search(r"(?m)^model = ", block.text) else Settings
    assert parse_toml(kind, block.text, block.place).model_fields_set
