"""Write or update a language's catalogue from the source: python -m flows.catalogues LANGUAGE [OTHER.po ...]"""

import argparse
import ast
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import jinja2
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from contracts.language import catalogues
from contracts.language.codes import CODE_NAMES, PLAIN_CODES
from warehouse.report.workbook import SHEETS

ROOT = Path(__file__).parents[1]
PACKAGES = ("contracts", "transforms", "warehouse", "flows")

_FUNCTIONS = dict.fromkeys(("Message", "Word", "translatable", "phrase", "wording"), 0)
_FUNCTIONS |= {"Approach": 1, "Code": 1, "finding": 2}
_METHODS = ("say", "word", "t")
"""Which argument of a call is a template. Of a method, it is the first."""
_IN_SCRIPTS = re.compile(r'\b(?:t|word)\(\s*("(?:[^"\\\n]|\\.)*")')
_NEEDS_TRANSLATING = re.compile(r'[^\W\d]|[:;"]')
"""A template such as `{} ({})` is the same in every language."""


def templates(root: Path = ROOT) -> dict[str, list[str]]:
    """Every English template and word of the source, with the files that it stands in."""
    found: dict[str, list[str]] = {catalogues.DECIMAL_MARK: []}
    found |= {code: ["contracts/language/codes.py"] for code in (*CODE_NAMES, *PLAIN_CODES)}
    for title, (_, headers) in SHEETS.items():
        found |= {text: ["warehouse/report/workbook.py"] for text in (title, *headers.values())}
    readers = {".py": _in_python, ".html": _in_page, ".js": _in_script}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*") if path.suffix in readers):
        for text in dict.fromkeys(filter(_NEEDS_TRANSLATING.search, readers[path.suffix](path.read_text("utf-8")))):
            found.setdefault(text, []).append(path.relative_to(root).as_posix())
    return found


def template_arguments(source: str) -> Iterator[ast.expr]:
    """The argument that is a template, of each call that takes one."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Call(func=ast.Name(id=name), args=args) if len(args) > _FUNCTIONS.get(name, len(args)):
                yield args[_FUNCTIONS[name]]
            case ast.Call(func=ast.Attribute(attr=name), args=[first, *_]) if name in _METHODS:
                yield first
            case ast.Call(func=ast.Attribute(ast.Attribute(attr="phrases"), "get"), args=[first, *_]):
                yield first
            case ast.Call(func=ast.Name(id="word"), args=[ast.Call(func=ast.Attribute(attr="lit"), args=[text])]):
                yield text


def _in_python(source: str) -> Iterator[str]:
    for argument in template_arguments(source):
        yield from _texts(argument)


def _texts(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return [*_texts(node.body), *_texts(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _in_page(source: str) -> Iterator[str]:
    for call in jinja2.Environment(autoescape=True).parse(source).find_all(jinja2.nodes.Call):
        if call.args and getattr(call.node, "attr", getattr(call.node, "name", None)) in _METHODS:
            first = call.args[0]
            choices = (first.expr1, first.expr2) if isinstance(first, jinja2.nodes.CondExpr) else (first,)
            yield from (one.value for one in choices if isinstance(one, jinja2.nodes.Const))


def _in_script(source: str) -> Iterator[str]:
    return map(json.loads, _IN_SCRIPTS.findall(source))


def translations(path: Path) -> dict[str, str]:
    """The finished entries of a .po file."""
    with path.open("rb") as file:
        entries = read_po(file, abort_invalid=True)
    return {str(one.id): str(one.string) for one in entries if one.id and one.string and not one.fuzzy}


def update(path: Path, others: Iterable[Path] = ()) -> tuple[list[str], list[str]]:
    """Returns the templates that still lack a translation, and the entries that were dropped as unused.

    An entry of `others` replaces the catalogue's own.
    """
    known = translations(path) if path.exists() else {}
    for other in others:
        known |= translations(other)
    wanted, catalogue = templates(), Catalog()
    for text, files in wanted.items():
        entry = catalogue.add(text, known.get(text, ""), [(file, 0) for file in files], auto_comments=_notes(text))
        entry.flags.clear()
    with path.open("wb") as file:
        file.write(_header(path.stem).encode())
        write_po(file, catalogue, width=0, omit_header=True, sort_output=True, include_lineno=False)
    lacking = [text for text in wanted if not (text in known and catalogues.has_same_placeholders(text, known[text]))]
    return lacking, [text for text in known if text not in wanted]


def _notes(text: str) -> list[str]:
    if text == catalogues.DECIMAL_MARK:
        return ["Write this number with the language's decimal mark."]
    return [f"A code, which reads in English: {CODE_NAMES[text]}"] if text in CODE_NAMES else []


def _header(code: str) -> str:
    """Without dates, so that the same source gives the same file."""
    fields = (f"Language: {code}", "MIME-Version: 1.0", "Content-Type: text/plain; charset=utf-8")
    comment = "# Each {} stands for a value. To reorder them, number them all from 0, as in {1} and {0}.\n"
    return comment + 'msgid ""\nmsgstr ""\n' + "".join(f'"{field}\\n"\n' for field in fields) + "\n"


def _language_code(text: str) -> str:
    if text == "en" or not re.fullmatch(r"[a-z]{2,3}(_[A-Z]{2})?", text):
        raise argparse.ArgumentTypeError("give a code such as de or pt_BR; English is the source, and has no catalogue")
    return text


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m flows.catalogues", description=__doc__)
    parser.add_argument("language", type=_language_code)
    parser.add_argument("others", nargs="*", type=Path, metavar="OTHER.po", help="translations to fold in")
    arguments = parser.parse_args(argv)
    if absent := [path for path in arguments.others if not path.is_file()]:
        parser.error(f"{absent[0]} is not a file")
    lacking, dropped = update(catalogues.FOLDER / f"{arguments.language}.po", arguments.others)
    for title, texts in (("Dropped, as the source does not use it", dropped), ("To translate", lacking)):
        for text in texts:
            print(f"{title}: {text}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
