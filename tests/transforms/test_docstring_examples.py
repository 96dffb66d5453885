"""The examples in the source's docstrings, run as a reader would paste them: with only their function imported."""

import doctest
from importlib import import_module

import pytest

from tests.support.labs import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for layer in ("contracts", "transforms", "warehouse", "flows")
    for path in sorted((ROOT / layer).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def test_the_formulas_have_examples():
    assert {"transforms.formulas", "transforms.critical_values", "transforms.bias.formulas"} <= set(MODULES)


@pytest.mark.parametrize("name", MODULES)
def test_examples(name):
    module, runner, report = import_module(name), doctest.DocTestRunner(verbose=False), []
    for example in doctest.DocTestFinder().find(module):
        own = example.name.removeprefix(f"{name}.").split(".")[0]
        example.globs = {own: getattr(module, own)} if hasattr(module, own) else dict(vars(module))
        runner.run(example, out=report.append)
    assert runner.tries
    assert not runner.failures, "".join(report)
