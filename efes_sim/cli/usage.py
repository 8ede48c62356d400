"""How --help shows a command's arguments and options."""

import re
from typing import Any

from typer.core import TyperCommand

# Typer's note on a number's limits, such as [3<=x<=4]. A number beyond them is refused in plain words.
_RANGE = re.compile(r"  \[\S*x[<>]=\d+\]|; \S*x[<>]=\d+")
# Older versions of Typer escape for Rich, even where it is not used.
_ESCAPED_BRACKET = "\\["


class Command(TyperCommand):
    """Shows each argument as the docs write it. Typer would add braces and its Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *map(_written, filter(_is_argument, self.get_params(ctx)))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters: list[Any] = self.get_params(ctx)
        arguments, options = [], []
        for parameter in parameters:
            if _is_argument(parameter):
                if parameter.help:
                    arguments.append((parameter.metavar, parameter.help))
            elif record := parameter.get_help_record(ctx):
                names, text = record
                options.append((names, _RANGE.sub("", text.replace(_ESCAPED_BRACKET, "["))))
        for title, rows in (("Arguments", arguments), ("Options", options)):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _written(argument: Any) -> str:
    name = f"{argument.metavar}{'...' if argument.nargs == -1 else ''}"
    return name if argument.required else f"[{name}]"
