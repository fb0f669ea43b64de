"""The input files that the paper's authors published, by pinned address and checksum."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path

from host_pipeline.errors import InputError
from host_pipeline.files import File, read_file
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import FetchError, Request

FOLDER_VARIABLE = "HOST_DATA"
_HOST = "HOST/1e777ab84e6877a6c3754cc0e48fd28df4f37200"
_STOCHOS = "STOCHOS/baedfe5806932d04eeec26ba3c333f2b35bc0574"
_LARGEST_CHECKSUMMED_BYTES = 1_000_000


@dataclass(frozen=True)
class Published:
    """Where one of the authors' files is, as repository and commit, and its checksum."""

    commit: str
    sha256: str | None  # None where no checksum is known


FILES = {
    "wind_wave_data.csv": Published(_HOST, "19fd7c00340834e02ab94d7f7d44e12a027150d816352d8e74c240bb3f816fe0"),
    "method_of_bins.csv": Published(_HOST, "9946a29393265725b089bcaab85f6da2a60034a033e2e4c2734d78dd667016df"),
    "da_hrl_lmps_ZONE2014.csv": Published(_HOST, None),
    "weather_ocean_data_new.csv": Published(
        _STOCHOS, "46700dd70295103157fbf55039cbd232e0fe03ad23c356a68e8b0df7e593d03b"
    ),
}


def local_copy(name: str) -> Path | None:
    """The file in the `HOST_DATA` folder, under its own name or, if the checksum fits, any other."""
    folder = os.environ.get(FOLDER_VARIABLE)
    if name not in FILES or not folder:
        return None
    if (Path(folder) / name).is_file():
        return Path(folder) / name
    for path in sorted(Path(folder).glob("*.csv")):
        small = path.is_file() and path.stat().st_size <= _LARGEST_CHECKSUMMED_BYTES
        if small and hashlib.sha256(path.read_bytes()).hexdigest() == FILES[name].sha256:
            return path
    return None


def authors_file(name: str, downloads: Downloads) -> File:
    """One of the authors' files, from a local copy or else downloaded, and checked against any known checksum."""
    if name not in FILES:
        raise InputError(f"authors:{name}: the authors published no such file. Use one of {', '.join(FILES)}.")
    url = f"{downloads.endpoints.authors}/{FILES[name].commit}/{name}"
    remedy = f"Download {url}, save it as {name} in a folder, and set {FOLDER_VARIABLE} to that folder."

    def verified(file: File) -> File:
        if FILES[name].sha256 not in (None, hashlib.sha256(file.data).hexdigest()):
            raise InputError(f"{file.name}: its SHA-256 checksum is not that of the published file. {remedy}")
        return file

    if path := local_copy(name):
        return verified(read_file(path, remedy))
    # Someone offline should get the instructions at once, not after a round of retries.
    brief = replace(downloads, client=replace(downloads.client, retries=min(downloads.client.retries, 1)))
    try:
        return brief.fetch(Request(url, remedy=remedy), verified)
    except FetchError as error:
        raise InputError(f"{name} could not be downloaded. {remedy}") from error
