"""The examples in the docstrings, and in the pages of the repository."""

import doctest
import importlib
import pkgutil
from importlib.metadata import metadata
from pathlib import Path

import numpy as np
import pytest

import splitinv


def run(examples):
    runner = doctest.DocTestRunner()
    for example in examples:
        runner.run(example)
    assert runner.failures == 0
    return runner.tries


def of_page(text):
    return doctest.DocTestParser().get_doctest(text.replace("\n```", "\n\n```"), {}, "page", None, 0)


def test_docstrings():
    names = ["splitinv", *(f"splitinv.{module.name}" for module in pkgutil.iter_modules(splitinv.__path__))]
    finder, scope = doctest.DocTestFinder(), {"np": np, "splitinv": splitinv}
    assert run(test for name in names for test in finder.find(importlib.import_module(name), globs=scope)) > 20


def test_the_description_of_the_package():
    assert run([of_page(metadata("splitinv").get_payload())]) > 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual(page):
    assert run([of_page((Path(__file__).parents[3] / page).read_text(encoding="utf-8"))]) > 0
