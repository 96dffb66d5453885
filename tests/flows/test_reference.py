"""The generated pages leave nothing out, and come out the same on every machine."""

import re
from typing import get_args

import pytest
from pydantic import BaseModel

from contracts.settings import Settings
from flows.cli import COMMANDS, build_parser
from flows.reference import pages


def test_each_command_is_listed_with_the_flags_of_its_help(capsys):
    sections = dict(re.findall(r"(?ms)^#+ incerta ([a-z ]+)$(.*?)(?=^#|\Z)", pages()["commands.md"]))
    assert {*COMMANDS, "decide exclude", "store verify", "sampling bulk"} <= set(sections)
    parser = build_parser()
    for name, text in sections.items():
        with pytest.raises(SystemExit):
            parser.parse_args([*name.split(), "--help"])
        usage = capsys.readouterr().out.partition("\n\n")[0]
        assert set(re.findall(r"--[a-z-]+", usage)) <= set(re.findall(r"--[a-z-]+", text)), name


def test_the_pages_do_not_depend_on_the_terminal_or_the_lab(monkeypatch, tmp_path):
    before = pages()
    monkeypatch.setenv("COLUMNS", "33")
    monkeypatch.setenv("INCERTA_LAB", str(tmp_path))
    assert pages() == before


def test_every_key_of_every_section_is_listed_with_a_meaning():
    listed = set(re.findall(r"(?m)^\| `(\w+)` \| [^|]+ \| (?!None)\S", pages()["settings.md"]))
    for name, field in Settings.model_fields.items():
        (section,) = get_args(field.annotation) or [field.annotation]
        assert issubclass(section, BaseModel)
        assert {one.alias or key for key, one in section.model_fields.items()} <= listed, name
