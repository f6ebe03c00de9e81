"""The `surrogate` command. Each subcommand imports what it needs when it runs, not before."""

from surrogate.cli.app import main

__all__ = ["main"]
