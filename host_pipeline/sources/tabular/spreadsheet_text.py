"""Text in a CSV file that people open in Excel. A leading apostrophe keeps it from being run or changed."""

import re

# What Excel would run as a formula, or turn into a number, a date or a truth value.
NOT_KEPT_AS_TEXT = (
    r"(?i)^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]|^0\d+$|^\d{12,}$|^\d+e[-+]?\d+$|^\d+([-/:.,]\d+)+$|^(true|false)$"
    r"|^(\d+[-/ ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[-/ ]?\d*$"
)


def guarded(text: str) -> str:
    """The text with a leading apostrophe, if Excel would otherwise run or change it."""
    return f"'{text}" if re.search(NOT_KEPT_AS_TEXT, text.lstrip("'")) else text


def unguarded(text: str) -> str:
    """The text without an apostrophe that `guarded` added."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
