from support import ROOT
from tabtool.cli import main
from tabtool.runner import PROCEDURES


def test_the_reference_names_every_command_and_procedure():
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    commands = [name for name, command in main.commands.items() if not command.hidden]
    commands += [f"meter {name}" for name in main.commands["meter"].commands]
    wanted = [f"`tabtool {name}" for name in commands] + [f"`{name}`" for name in PROCEDURES.scan()[0]]
    assert [words for words in wanted if words not in page] == []
