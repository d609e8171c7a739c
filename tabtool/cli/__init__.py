"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import os
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from ..errors import Refused
from . import app, backups, calc, controls, correct, jobs, meter, reports, runs, sites, worksheet
from .output import look_options, prepare_streams


class _Commands(click.Group):
    """The group of commands. It opens a job named in place of one, and turns errors into plain messages."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Take a first word that is no command as a job to open, unless it looks like a slip for a command."""
        word = args[0]
        if word not in self.commands and (Path(word).exists() or not get_close_matches(word, self.commands)):
            return "open", app.open_app, args
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # A large job is a million long-lived objects. By default Python would stop to walk them all every few keys.
        gc.set_threshold(50_000)
        # On matrices as small as a fit's, numpy's threads only spin, and take four times the processor time.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            prepare_streams()
            return super().invoke(ctx)
        except Refused as fault:
            raise click.ClickException(str(fault)) from fault
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            from ..settings import report_fault

            raise click.ClickException(report_fault(error)) from error


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    subcommand_metavar="[JOB | COMMAND [ARGS]...]",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@look_options
@click.version_option(package_name="tabtool-hydronic")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Test, adjust and balance hydronic systems. With no command, opens the app, on JOB if one is given."""
    if ctx.invoked_subcommand is None:
        ctx.invoke(app.open_app)


for _module in (app, backups, calc, correct, controls, jobs, meter, reports, runs, sites, worksheet):
    for _command in _module.COMMANDS:
        main.add_command(_command)
