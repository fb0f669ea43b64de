"""What a work order's status means for a plan."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from host_pipeline import account
from host_pipeline.sources.tabular.headers import letters

OPEN = "open"
HOLD = "hold"
CANCELLED = "cancelled"
CLOSED = "closed"
_USUAL_WORDS = {
    OPEN: "open,new,created,approved,released,ready,planned,scheduled,assigned,to do,"
    "active,started,in progress,ongoing",
    HOLD: "hold,on hold,held,paused,suspended,blocked,deferred,postponed,no permit",
    CANCELLED: "cancelled,canceled,cancel,void,rejected,withdrawn,deleted",
    CLOSED: "closed,close,completed,complete,done,finished,resolved",
}
_WAITS_FOR_SOMETHING = re.compile(r"(awaiting|waiting)(for|on)?(permit|part|spare|material|approval)s?")


def status_meanings(words: pl.Series, own: Mapping[str, Sequence[str]], file_name: str, section: str) -> pl.Series:
    """The meaning of each status: OPEN, HOLD, CANCELLED or CLOSED.

    The study's `own` words come before the usual ones. Any other counts as open, and the briefing says so.

    Of several of its own codes in one cell, as SAP lists them, the strictest holds.
    """
    meanings = {letters(word): meaning for meaning, usual in _USUAL_WORDS.items() for word in usual.split(",")}
    meanings |= {letters(word): HOLD for word in words.unique() if _WAITS_FOR_SOMETHING.fullmatch(letters(word))}
    own_codes = {letters(word): meaning for meaning, listed in own.items() for word in listed}
    meanings |= own_codes | {"": OPEN}
    unknown: set[str] = set()
    for word in (each for each in words.unique() if letters(each) not in meanings):
        codes = re.split(r"[\s,;/|+]+", word)
        said = {own_codes.get(letters(code)) for code in codes}
        meanings[letters(word)] = next((each for each in (CANCELLED, CLOSED, HOLD) if each in said), OPEN)
        if meanings[letters(word)] == OPEN:
            unknown |= {code for code in codes if code and letters(code) not in own_codes} if OPEN in said else {word}
    if unknown:
        account.assumption(
            f"{file_name}: orders with the status {', '.join(sorted(unknown)[:12])} are planned as open. Say what "
            f'they mean under [{section}], as status = {{ hold = ["..."], cancelled = ["..."], open = ["..."] }}.'
        )
    return words.replace_strict(
        {word: meanings.get(letters(word), OPEN) for word in words.unique()}, return_dtype=pl.String
    )
