"""Every name of the Python API is documented in full, and its example runs."""

import doctest
import inspect
import pkgutil
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import griffe
import pytest

import coevosg

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs/reference/python-api.md").read_text("utf-8")
NAMES = [f"coevosg.{name}" for name in coevosg.__all__]
NAMES += re.findall(r"^::: (coevosg\.\S+)", REFERENCE, re.M)
RAISE_NOTHING = "patrols_csv", "on_plain_plans"


def own_docstring(item):
    return inspect.cleandoc(item.__doc__ or "")


def sections(item):
    """As the manual's site reads them."""
    parsed = griffe.Docstring(own_docstring(item)).parse("google", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def listed(item, section):
    return [entry.name.lstrip("*") for entry in sections(item).get(section, [])]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    item = pkgutil.resolve_name(name)
    assert "examples" in sections(item)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    outcome = runner.run(parser.get_doctest(own_docstring(item), {"coevosg": coevosg}, name, "", 0))
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_documents_its_arguments_result_and_errors(name):
    item = pkgutil.resolve_name(name)
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        assert listed(item, "parameters") == list(signature.parameters)
        returns = signature.return_annotation not in (None, "None")
        assert ("returns" in sections(item)) == returns
        assert "raises" in sections(item) or item.__name__ in RAISE_NOTHING
        return
    attributes = [each.name for each in fields(item)] if is_dataclass(item) else []
    attributes += [*getattr(item, "_fields", ()), *getattr(item, "model_fields", ())]
    assert {key for key in attributes if key[0] != "_"} <= set(listed(item, "attributes"))
    for key, method in vars(item).items():
        if inspect.isfunction(method) and not key.startswith("_"):
            _, *arguments = inspect.signature(method).parameters
            assert method.__doc__, key
            assert [word for word in arguments if f"`{word}" not in method.__doc__] == [], key
