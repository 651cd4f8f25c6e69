"""The operator's commands for retention classes."""

import typer

commands = typer.Typer()
