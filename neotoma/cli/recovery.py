"""The operator's commands for checking, copying and moving data."""

import typer

commands = typer.Typer()
