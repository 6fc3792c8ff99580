"""Check a name against the names there are, and suggest the nearest."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return ' Did you mean …?' for a near miss, or ''."""
    close = get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def chosen(names: Iterable[str], known: Iterable[str], what: str) -> tuple[str, ...]:
    """Return the names in lower case without repeats, or refuse one that is unknown."""
    known = list(known)
    picked = tuple(dict.fromkeys(name.strip().lower() for name in names))
    for name in picked:
        if name not in known:
            raise ValueError(
                f"there is no {what} {name!r}.{suggestion(name, known)} "
                f"Choose from: {', '.join(known)}."
            )
    return picked
