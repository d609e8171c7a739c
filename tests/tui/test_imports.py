"""Screens are imported when they are first opened, so each must import whichever comes first."""

import subprocess
import sys

EACH_SCREEN_FIRST = """
import importlib, pkgutil, sys
import tabtool.tui.screens

screens = [f"screens.{module.name}" for module in pkgutil.iter_modules(tabtool.tui.screens.__path__)]
for screen in [*screens, "editor", "paperwork"]:
    for name in [name for name in sys.modules if name.startswith("tabtool.tui")]:
        del sys.modules[name]
    importlib.import_module(f"tabtool.tui.{screen}")
"""


def test_any_screen_can_be_the_first_to_be_imported():
    done = subprocess.run([sys.executable, "-c", EACH_SCREEN_FIRST], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
