"""Small helpers for names and messages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Lower case, without accents or punctuation: the form in which names are compared."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub("['\u2019]", "", letters.casefold())))


def listing(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest


def quoted(text: str) -> str:
    """A cell or name as a message shows it: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
