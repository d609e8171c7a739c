"""What plugin authors are promised. A line of public_names.txt may be added, but never changed or removed."""

import importlib
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

from support import ROOT

PROMISED = re.findall(r"(\S+):([\w.]+)(?:\((.*)\))?", Path(__file__).with_name("public_names.txt").read_text("utf-8"))

# What these modules export only for tabtool's own use.
INTERNAL = {
    "tabtool.steps": {"QUANTITIES", "Observation"},
    "tabtool.site": set(),
    "tabtool.units": {"Ambiguous", "UnitSystem", "parse", "parse_number", "render", "to_base", "unit_named"},
    "tabtool.instruments": {"DRIVERS"},
}


def member(owner, name):
    fields = getattr(owner, "__dataclass_fields__", {})
    if name in fields:
        return fields[name]
    if not hasattr(owner, name):  # an attribute of each instance, which the class only declares
        return inspect.get_annotations(owner)[name]
    return getattr(owner, name)


def broken_calls(function, promised):
    """The parameters are as in a `def`, with `=` after those that may be left out."""
    now = inspect.signature(function).parameters
    by_place = [name for name, one in now.items() if one.kind is not one.KEYWORD_ONLY and name != "self"]
    words, keyword_only = promised.split(", ") if promised else [], False
    for place, word in enumerate(words):
        name = word.strip("*=")
        if name and name not in now:
            yield f"{name} is gone"
        elif name and not keyword_only and by_place[place : place + 1] != [name]:
            yield f"{name} has moved"
        keyword_only |= word.startswith("*")
    for name, one in now.items():
        if one.default is one.empty and one.kind is not one.VAR_POSITIONAL and name not in (*words, "self"):
            yield f"{name} must now be given"


@pytest.mark.parametrize("module", sorted({module for module, *_ in PROMISED}))
def test_a_plugin_written_for_the_first_release_still_fits(module):
    for _, name, parameters in (line for line in PROMISED if line[0] == module):
        found = reduce(member, name.split("."), importlib.import_module(module))
        if parameters or inspect.isfunction(found):
            assert list(broken_calls(found, parameters)) == [], name


@pytest.mark.parametrize("promised", ["a, c=", "b, a", "a, b=", "a", "a, b, *, gone="])
def test_the_check_sees_a_changed_signature(promised):
    assert list(broken_calls(lambda a, b, *, c=0: None, promised))


def test_the_manual_lists_just_these_names():
    rows = re.findall(r"^\| `(tabtool\.\w+)` \| (.*) \|$", (ROOT / "docs" / "plugins.md").read_text("utf-8"), re.M)
    listed = {(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert listed == {(module, name.partition(".")[0]) for module, name, _ in PROMISED}


@pytest.mark.parametrize("module", INTERNAL)
def test_every_export_is_either_promised_or_known_to_be_internal(module):
    promised = {name.partition(".")[0] for owner, name, _ in PROMISED if owner == module}
    assert set(importlib.import_module(module).__all__) - INTERNAL[module] == promised
