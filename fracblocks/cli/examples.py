"""`fracblocks examples`."""

from __future__ import annotations

import click

from fracblocks.model.examples import examples as shipped
from fracblocks.model.model import load


@click.command()
def examples() -> None:
    """List the shipped models. Their names can stand for MODEL in any command."""
    files = shipped()
    width = max(map(len, files), default=0)
    for name, path in files.items():
        click.echo(f"{name:{width}}  {load(path).name}")
