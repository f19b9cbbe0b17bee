"""Why a file cannot be read."""


class FormatError(ValueError):
    """The file is in no known format, is damaged, or cannot be read without guessing."""


class TooLargeError(FormatError):
    """The file, or one piece of it, is past a stated limit."""


def quoted(text: str) -> str:
    """A piece of the user's file, short and harmless enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:12])) + ", ..." * (len(names) > 12)
