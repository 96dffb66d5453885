"""The English that the report can show, gathered from the source."""

import ast
import re

from tests.support.labs import ROOT
from transforms.explanation import CURVE_NOTES
from warehouse.report.workbook import SHEETS


def _calls(folder, pattern):
    for path in (ROOT / folder).glob(pattern):
        yield from (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call))


def phrases():
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "warehouse/report/assets").glob("*.js"))
    explained = [
        call.args[0].value
        for call in _calls("transforms", "explanation.py")
        if getattr(call.func, "attr", "") in ("t", "_say") and isinstance(call.args[0], ast.Constant)
    ]
    in_workbook = [text for title, (_, headers) in SHEETS.items() for text in (title, *headers.values())]
    return {*re.findall(r'\bt\("([^"]+)"', scripts), *explained, *CURVE_NOTES.values(), *in_workbook}


def finding_templates():
    templates = [call.args[2] for call in _calls("transforms", "**/*.py") if getattr(call.func, "id", "") == "finding"]
    return {node.value for node in templates if isinstance(node, ast.Constant)}
