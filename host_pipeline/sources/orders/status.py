"""What a work order's status means for a plan."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from host_pipeline import account
from host_pipeline.sources.tabular.headers import letters

OPEN, HOLD, CANCELLED, CLOSED = "open", "hold", "cancelled", "closed"
_USUAL_WORDS = {
    OPEN: "open,new,created,approved,released,ready,planned,scheduled,assigned,to do,"
    "active,started,in progress,ongoing",
    HOLD: "hold,on hold,held,paused,suspended,blocked,deferred,postponed,no permit",
    CANCELLED: "cancelled,canceled,cancel,void,rejected,withdrawn,deleted",
    CLOSED: "closed,close,completed,complete,done,finished,resolved",
}
_WAITS_FOR_SOMETHING = re.compile(r"(awaiting|waiting)(for|on)?(permit|part|spare|material|approval)s?")


def status_meanings(words: pl.Series, own: Mapping[str, Sequence[str]], file_name: str, section: str) -> pl.Series:
    """The study's own words come before the usual ones. Any other counts as open, and the briefing says so."""
    meanings = {letters(word): meaning for meaning, usual in _USUAL_WORDS.items() for word in usual.split(",")}
    meanings |= {letters(word): HOLD for word in words.unique() if _WAITS_FOR_SOMETHING.fullmatch(letters(word))}
    meanings |= {letters(word): meaning for meaning, listed in own.items() for word in listed} | {"": OPEN}
    if unknown := sorted(word for word in words.unique() if letters(word) not in meanings):
        account.assumption(
            f"{file_name}: orders with the status {', '.join(unknown[:12])} are planned as open. Say what those words "
            f'mean under [{section}], as status = {{ hold = ["..."], cancelled = ["..."], open = ["..."] }}.'
        )
    return words.replace_strict(
        {word: meanings.get(letters(word), OPEN) for word in words.unique()}, return_dtype=pl.String
    )
