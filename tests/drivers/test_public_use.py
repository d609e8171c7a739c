"""The drivers for particular instruments use only what an outsider may, and the manual promises no more than that."""

import ast
import re

import pytest

from support import ROOT
from tabtool.instruments import DRIVERS, Wire

PUBLIC = set(re.findall(r"^(\S+):([\w.]+)", (ROOT / "tests/compatibility/public_names.txt").read_text("utf-8"), re.M))
PUBLIC_MEMBERS = {name.rpartition(".")[2] for module, name in PUBLIC if module == "tabtool.instruments"}
FOR_ONE_INSTRUMENT = [name for name, cls in DRIVERS.scan()[0].items() if not (cls.generic or cls.simulated)]


def nodes_of(module, kind):
    source = (ROOT / "drivers" / f"{module.rpartition('.')[2]}.py").read_text("utf-8")
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kind)]


def imported_from_tabtool(module):
    """With what the neighbouring modules that it imports do."""
    names = {(alias.name, "*") for node in nodes_of(module, ast.Import) for alias in node.names}
    for node in nodes_of(module, ast.ImportFrom):
        if node.level:
            names |= imported_from_tabtool(node.module)
        else:
            names |= {(node.module, alias.name) for alias in node.names}
    return {(module, name) for module, name in names if module.startswith("tabtool")}


@pytest.mark.parametrize("name", FOR_ONE_INSTRUMENT)
def test_a_bundled_driver_uses_only_public_names(name):
    driver = DRIVERS.load(name)()
    module = type(driver).__module__
    assert ("tabtool.instruments", "Sample") in imported_from_tabtool(module) <= PUBLIC

    base = type(driver).__base__
    inherited = {*dir(base), *vars(driver), *dir(driver.wire)}
    attributes = nodes_of(module, ast.Attribute)
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store) and node.attr not in dir(base)}
    used = {node.attr for node in attributes if ast.unparse(node.value) in ("self", "self.wire")}
    assert (used & inherited) - own <= PUBLIC_MEMBERS


def test_every_member_that_the_manual_names_is_public():
    manual = (ROOT / "docs/drivers.md").read_text("utf-8").partition("## A driver")[2]
    named = set(re.findall(r"(?:`|self\.|wire\.)(\w+)", manual))
    driver = DRIVERS.load("belimo")()
    members = {*dir(type(driver).__base__), *vars(driver), *dir(Wire)}
    assert {"title", "wire", "registers"} <= named & members <= PUBLIC_MEMBERS
