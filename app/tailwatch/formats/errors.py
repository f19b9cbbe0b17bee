"""Why a file cannot be read."""

from tailwatch.formats import registry


class FormatError(ValueError):
    """The file is in no known format, is damaged, or cannot be read without guessing."""


class TooLargeError(FormatError):
    """The file, or one piece of it, is past a stated limit."""


class ForeignError(FormatError):
    """The file is of no kind that is read. Among many files, it is passed over with a warning."""


class NoTableError(ForeignError):
    def __init__(self) -> None:
        formats = registry.names().replace("i3070", "an i3070 log")
        super().__init__(f"no measurements found: expected {formats}, {registry.FALLBACKS}")


def quoted(text: str) -> str:
    """A piece of the user's file, short and harmless enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + ", ..." * (len(names) > 12)
