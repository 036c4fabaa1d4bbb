"""The failure of a command."""


class CommandError(Exception):
    """Something that the user can mend. The message is one line and names the cause."""


def one_line(error: BaseException) -> str:
    """A library's error, fit to end one of ours."""
    return " ".join(str(error).split()) or type(error).__name__
