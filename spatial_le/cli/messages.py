"""Errors and warnings, as the command line shows them.

Messages name Python's arguments. `with_flags` rewrites them as the running command's options.
"""

import os
import re
import shlex
from collections.abc import Mapping
from typing import Any

import click

import spatial_le as sle
from spatial_le.cli.reading_flags import FLAGS, to_arguments
from spatial_le.feedback.advice import reworded
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.options import as_list
from spatial_le.reading.labels.cells import text

_COMMANDS = {
    "sle.read_table": "spatial-le check --measure",
    "sle.standardized_rate(counts, by='cause')": "spatial-le measure --measure standardized_rate",
}


def with_flags(message: str, command: click.Command) -> str:
    """The message with each of Python's arguments as the option that stands for it."""
    options = {name.lstrip("-").replace("-", "_"): p for p in command.params for name in p.opts}
    options |= {str(p.name).removeprefix("read_"): p for p in command.params}
    options |= {str(p.name)[5:]: p for p in command.params if str(p.name).startswith("read_")}

    def as_flags(name: str, value: Any) -> str | None:
        return _as_flags(name, value, options) if name in options or name == "per_table" else None

    return reworded(message, as_flags, _COMMANDS, " ")


def _as_flags(name: str, value: Any, options: Mapping[str, click.Parameter]) -> str:
    if name == "per_table":
        if not isinstance(value, Mapping):
            return "deaths: or population: before an option's value"
        return " ".join(command_line(to_arguments(own, table)) for table, own in value.items())
    if name == "omit_doubted" and value is False:  # Without the flag, the model still omits some.
        return FLAGS["verified"].flag
    option = options[name]
    flag = max(option.opts, key=len)
    if value is ...:
        return flag
    if name in FLAGS and option.name == f"read_{name}":
        return command_line(to_arguments({name: value}))
    if isinstance(value, bool):
        return flag if value else next(iter(option.secondary_opts), f"no {flag}")
    return command_line([word for item in as_list(value) for word in (flag, text(item))]) or flag


def command_line(words: list[str]) -> str:
    """Words quoted so that PowerShell and a POSIX shell both pass them on as they are."""
    # PowerShell 5 drops an empty word.
    return " ".join(map(_quoted, words)).replace(' ""', "=") if words else ""


def _quoted(word: str) -> str:
    if re.fullmatch(r"--[a-z0-9-]+|\w[\w.:=/+-]*", word, re.ASCII):
        return word
    if not re.search(r'[$`"!\\“”„]', word):
        return f'"{word}"'  # Which cmd.exe takes too.
    if os.name == "nt":
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    return shlex.quote(word)


class _BadInput(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    """Findings go to stderr, and bad input ends without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        def shown(message: str) -> str:
            return with_flags(message, self.commands.get(ctx.invoked_subcommand or "", self))

        try:
            with gathering() as findings:
                ctx.obj = findings
                return super().invoke(ctx)
        except (sle.SpatialLEError, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise _BadInput(
                shown("\n".join([str(error), *getattr(error, "__notes__", ())]))
            ) from None
        finally:
            for message in dict.fromkeys(f.message for f in findings if f.severity != "info"):
                click.echo(f"Warning: {shown(message)}", err=True)
