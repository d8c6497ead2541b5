"""What a command says on standard error: notes, warnings and errors, in the command line's own words."""

import ast
import errno
import functools
import io
import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import typer

from lady_pymc.cli.options import Command, spellings

FAILED, UNEXPECTED, INTERRUPTED = 1, 70, 130

_ARGUMENT = re.compile(r"""(?<![^\s(])(\w+)=(\{[^}]*\}|"[^"]*"|'[^']*'|\[\]|\w+(?:\.\d+)?)?""")
_WORD = re.compile(r"(?<![^\s(])(?:lady\.)?(inspect_contacts|n_dims|max_step|random_seed|refit_every)\b")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def in_flags(message: str) -> str:
    """Respell the arguments that a message of the library names: `drop_empty=True` is `--drop-empty`."""
    known = spellings()
    message, *calls = re.split(r"\n +(?=lady\.read_contacts\()", message, maxsplit=1)

    def flag(match: re.Match[str]) -> str:
        name, value = match[1], match[2] or ""
        if name not in known:
            return match[0]
        if value == "False":
            return known[name][1] if len(known[name]) > 1 else f"no {known[name][0]}"
        if value.startswith("{"):
            value = re.sub(r"""["']?(\w+)["']?: *""", r"\1=", value[1:-1]).replace(", ", ",")
            value = re.sub(r"\[(.*?)\]", lambda several: several[1].replace(",", "+"), value)
        value = "''" if value == "[]" else value
        return known[name][0] if value in ("", "True") else f"{known[name][0]} {value}"

    message = _WORD.sub(lambda word: known.get(word[1], ["lady inspect"])[0], _ARGUMENT.sub(flag, message))
    return "\n    ".join([message, *map(_as_command, calls)])


def _as_command(text: str) -> str:
    """A call of `read_contacts` as the command that reads in the same way."""

    def spelt(value: object, comma: str = ",") -> str:
        if isinstance(value, dict):
            return ",".join(f"{role}={spelt(column, '+')}" for role, column in value.items())
        return comma.join(map(str, value)) if isinstance(value, list) else str(value)

    call, known = ast.parse(text, mode="eval").body, spellings()
    assert isinstance(call, ast.Call)
    logs = ["LOG"] if isinstance(call.args[0], ast.Name) else ast.literal_eval(call.args[0])
    words = ["lady", "inspect", *([logs] if isinstance(logs, str) else logs)]
    for keyword in call.keywords:
        if keyword.arg in known and not isinstance(keyword.value, ast.Name):
            value, flags = ast.literal_eval(keyword.value), known[keyword.arg]
            words += flags[not value :][:1] if isinstance(value, bool) else [flags[0], spelt(value)]
    return shlex.join(words)


def explaining(command: Command) -> Command:
    """Let a command end with a message and an exit code. It shows a traceback only if LADY_DEBUG is set."""

    @functools.wraps(command)
    def explained(**values: object) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal lacks must not end a run
        with warnings.catch_warnings(), _exit_codes():
            if not os.environ.get("LADY_DEBUG"):
                warnings.simplefilter("ignore", FutureWarning)  # a library's notice to programmers
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {in_flags(str(message))}")
            command(**values)

    return explained


@contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    except (typer.Exit, typer.BadParameter):
        raise
    except Exception as error:
        # Typer ends quietly when a reader such as `head` closes the pipe.
        if os.environ.get("LADY_DEBUG") or getattr(error, "errno", None) == errno.EPIPE:
            raise
        if isinstance(error, ValueError | OSError | MemoryError | ImportError):
            say(f"Error: {in_flags(_text(error))}")
            raise typer.Exit(FAILED) from None
        say(f"Unexpected error, probably a bug: {type(error).__name__}: {error}\nSet LADY_DEBUG=1 for the traceback.")
        raise typer.Exit(UNEXPECTED) from None


def _text(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else error.strerror
    return str(error) or type(error).__name__


def working(text: str, show: bool = True) -> AbstractContextManager[object]:
    """Progress for work whose length is not known."""
    from lady_pymc._util.progress import spinner

    return spinner(text, True) if show else nullcontext()
