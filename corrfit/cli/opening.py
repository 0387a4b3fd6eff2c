"""`corrfit open`."""

from __future__ import annotations

import threading
from importlib.util import find_spec
from pathlib import Path

import click

from corrfit.cli.console import progress
from corrfit.errors import CorrfitError


@click.command("open", short_help="Work on a study in the browser.")
@click.argument("file", required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port to listen on. By default, any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def open_workbench(file: str | None, port: int, no_browser: bool) -> None:
    """Start the workbench: a page on which you see your data and your law together.

    FILE is a study, a data file, a folder of data files, or the name of a bundled study. The
    workbench reads and writes only under the current folder, and only this computer can reach it.
    """
    if find_spec("nicegui") is None:
        raise CorrfitError(
            "the workbench needs the package NiceGUI",
            remedy='Install it with "pip install nicegui" (corrfit\'s extra "app").',
        )
    from corrfit.app.server import serve
    from corrfit.app.session import Session
    from corrfit.app.starting import find_study
    from corrfit.app.workspace import Workspace

    def announce(address: str) -> None:
        click.echo(f"The workbench is at {address}\nPress Ctrl-C to stop it.")
        if not no_browser:
            import webbrowser

            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    workspace = Workspace(Path.cwd())
    with progress():
        session = Session(workspace, find_study(workspace, file) if file else None)
    serve(session, port, announce)
