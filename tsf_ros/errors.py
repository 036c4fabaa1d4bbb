"""The failure of a command."""

from pathlib import Path


class CommandError(Exception):
    """Something that the user can mend. The message is one line and names the cause."""


def refuse_existing(output: Path, *, force: bool) -> None:
    if output.exists() and not force:
        raise CommandError(f"{output} exists; choose another output, or replace it with --force")


def one_line(error: BaseException) -> str:
    """A library's error, fit to end one of ours."""
    return " ".join(str(error).split()) or type(error).__name__
