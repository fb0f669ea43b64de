"""A study file that is not UTF-8 is read as Windows-1252, but only where that gives Western text."""

import re

from host_pipeline.errors import InputError
from host_pipeline.files import File

_ALPHABETS = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "æøåé", "åäöé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "éèëïöü")
_SIGNS = "°€£§²\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u00a0"


def refuse_other_code_pages(file: File, text: str) -> None:
    """Raises an error if a file that is not Unicode does not read as Western text.

    Another code page's bytes come out as runs of odd letters, or as a word that no Western language has.
    """
    try:
        file.data.decode()
    except UnicodeDecodeError:
        if 0 in file.data:  # UTF-16 or 32
            return
    else:
        return
    for number, line in enumerate(text.split("\n"), 1):
        settings = re.sub(r"""("(?:\\.|[^"\\])*"|'[^']*')|#.*""", r"\1", line)
        words = [
            {each for each in word if not each.isascii() and each not in _SIGNS}
            for word in re.split(r"[\s\"',._-]", settings.lower())
        ]
        odd = re.search(r"[^\x00-\x7f]{3}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])|[^\W\d][°€£§][^\W\d]", settings)
        if odd or not all(any(letters <= set(alphabet) for alphabet in _ALPHABETS) for letters in words):
            raise InputError(
                f"{file.name}, line {number}: not UTF-8, and its letters cannot be told. Save it as UTF-8."
            )
