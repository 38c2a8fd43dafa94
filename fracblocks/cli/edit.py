"""`fracblocks edit`."""

from __future__ import annotations

import click

from fracblocks.gui.startup import require_qt


@click.command()
@click.argument("model", required=False)
def edit(model: str | None = None) -> None:
    """Open the editor, on MODEL if given: a file or the name of an example."""
    require_qt(display=True)
    from fracblocks.gui.application import run_editor

    run_editor(model)
