"""Talking to the terminal: output on any console, errors without tracebacks, and progress."""

from __future__ import annotations

import codecs
import os
import re
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from corrfit.errors import CorrfitError
from corrfit.progress import listener

_PATIENCE = 2.0  # seconds before progress shows
_UNIT_AFTER_MICRO = re.compile(r"(?:[msglLVAWJN]|Pa|bar|mol)\b|m[²³]")
_CSV_COMMANDS = ("predict", "table")
_PLAIN_SIGNS = {"²": "2", "³": "3", "±": "+/-", "°": "deg", "−": "-", "·": "*", "…": "..."}


class Program(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        codecs.register_error("corrfit", _spell_out_character)
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, ValueError):
                encoding = "utf-8" if _is_redirected(stream) else None
                stream.reconfigure(encoding=encoding, errors="corrfit")  # type: ignore[union-attr]
        # On Windows click would expand the * of a unit or formula as a file pattern.
        kwargs["windows_expand_args"] = False
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] in _CSV_COMMANDS and not sys.stdout.isatty():  # data must lose no character
            with suppress(AttributeError, ValueError):
                sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CorrfitError as error:
            problem = str(error)
        except MemoryError:
            problem = "there is not enough memory for this. Use fewer rows or resamples."
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("CORRFIT_DEBUG"):
                raise
            problem = (
                f"corrfit met something it did not expect ({type(error).__name__}: {error}). "
                "Please report it, with the output of the same command under CORRFIT_DEBUG=1."
            )
        echo_error(problem)
        ctx.exit(2)


def _is_redirected(stream: TextIO) -> bool:
    """Whether the output goes to a file or a pipe, where a local code page would lose characters.

    A pipe for which the user has set PYTHONIOENCODING is taken to end on a console, as a pager's.
    """
    if os.environ.get("PYTHONIOENCODING"):
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    return not stream.isatty()


def _spell_out_character(error: UnicodeError) -> tuple[str, int]:
    """What to print for a character that the console does not have."""
    import unicodedata

    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if character in "µμ" and _UNIT_AFTER_MICRO.match(error.object, error.start + 1):
        return "u", error.start + 1
    name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").split()
    if name[:1] == ["GREEK"]:
        text = name[-1].lower() if character.islower() else name[-1].title()
    else:
        bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        text = _PLAIN_SIGNS.get(character) or bare or ascii(character)[1:-1]
    return text, error.start + 1


def echo_error(problem: str) -> None:
    from corrfit.report.terminal.layout import replace_controls

    click.echo(f"Error: {replace_controls(problem)}", err=True)


def echo_json(content: Any) -> None:
    from corrfit.files import json_text
    from corrfit.formatting import plain

    click.echo(json_text(plain(content), ascii_only=True), nl=False)


def quote_for_shell(word: object) -> str:
    """A word as it is typed into a shell."""
    text = str(word)
    return text if all(c.isalnum() or c in "_-./\\:" for c in text) else f'"{text}"'


@contextmanager
def progress() -> Iterator[None]:
    """On a terminal, show what is being done once it has taken two seconds."""
    if not sys.stderr.isatty():
        yield
        return
    now: list[tuple[str, float | None]] = [("Working", None)]
    done = threading.Event()

    def tell(stage: str, fraction: float | None) -> None:
        now[0] = stage, fraction

    def show() -> None:
        if done.wait(_PATIENCE):
            return
        from rich.console import Console
        from rich.text import Text

        console = Console(stderr=True)
        with console.status("", spinner="line") as status:
            while not done.is_set():
                stage, fraction = now[0]
                status.update(Text(stage if fraction is None else f"{stage}, {fraction:.0%}"))
                done.wait(0.1)

    token, thread = listener.set(tell), threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        listener.reset(token)
