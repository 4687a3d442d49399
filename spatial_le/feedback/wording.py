"""Phrases that messages share."""

import difflib
from collections.abc import Iterable


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    listed = [str(item) for item in items]
    shown = ", ".join(item if len(item) <= 80 else f"{item[:77]}..." for item in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def quoted(items: Iterable[object], most: int = 5) -> str:
    """Like `some`, for labels that the user typed."""
    return some((repr(str(item)) for item in items), most)


def counted(number: int, noun: str) -> str:
    """``1 area`` or ``2 areas``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(typed: object, valid: Iterable[object]) -> str:
    """A sentence that offers the nearest valid name, or nothing if none is near."""
    names = {str(name).casefold(): str(name) for name in valid}
    near = difflib.get_close_matches(str(typed).casefold(), names, n=1)
    return f" Did you mean {names[near[0]]!r}?" if near else ""
