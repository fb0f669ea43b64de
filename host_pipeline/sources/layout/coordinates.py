"""Positions in a table: decimal degrees, degrees and minutes, or eastings and northings."""

import re

import polars as pl

from host_pipeline.errors import Faults
from host_pipeline.sources.layout.grids import LatitudeAndLongitude, from_grid
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.table import Cells
from host_pipeline.sources.vocabulary import EASTING, LATITUDE, LONGITUDE, NORTHING

_SIDE_WORDS = {"ns": ("n|north", "s|south"), "ew": ("e|east", "w|west")}
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[nsew+-]?)\s*(?P<degrees>{_NUMBER})(?:(?:\s*[°º:d-]\s*|\s+)(?P<minutes>{_NUMBER}))?"
    rf"(?:(?:\s*['\u2032\u2019:m-]\s*|\s+)(?P<seconds>{_NUMBER}))?[\s°º'\"\u2032\u2033\u2019\u201d]*(?P<after>[nsew]?)"
)


def positions_in(cells: Cells, crs: str | None) -> list[LatitudeAndLongitude]:
    """Each row's latitude and longitude. Degrees come before eastings and northings, if a table has both."""
    table = cells.table
    latitude, longitude, north, east = map(table.candidates, (LATITUDE, LONGITUDE, NORTHING, EASTING))
    if latitude and longitude:
        return _in_degrees(cells, latitude[0], longitude[0])
    if not (north and east):
        present = ", ".join(f'"{header[:60]}"' for header in table.header[:20] if header)
        problem = f"there are no positions among {present}. Add latitude and longitude, or easting and northing."
        raise table.fault(table.header_line, problem)
    in_header = re.search(r"(?i)EPSG[: ]*(\d+)", table.header[east[0]])
    if in_header:
        crs = f"EPSG:{in_header[1]}"
    if crs is None:
        remedy = 'Name their grid, as crs = "EPSG:32618", or "EPSG:4326" for degrees,'
        raise table.fault(table.header_line, "the positions are eastings and northings, or x and y.", remedy)
    return from_grid(cells, east[0], north[0], crs)


def _angles(cells: Cells, column: int, sides: str) -> pl.Series:
    """Each row's angle as text. The column may go on in the next ones: minutes, seconds, and the letter of its side."""
    table = cells.table
    text = cells[column]
    for at in range(column + 1, len(table.header)):
        header = header_of(table.header[at])
        is_side = bool(table.sample(at)) and set(map(str.casefold, table.sample(at))) <= set(sides)
        if not (is_side or (header.says("mins?|minutes?|secs?|seconds?") and not header.says("deg|degrees?"))):
            break
        text = text + " " + cells[at]
    return text.str.strip_chars()


def _degrees(text: str, sides: str, most: int) -> float | None:
    """An angle in signed degrees, or None if it cannot be read or exceeds `most`.

    `sides` are the letters of the positive and the negative half, as "ns".
    """
    if re.fullmatch(r"[-+]?\d\.\d+[eE][-+]\d\d?", text):  # as a spreadsheet may write a number
        text = f"{float(text):.9f}"
    text = re.sub(r"(\d)([°º'\"\u2032\u2033\u2019\u201d])([.,]\d+)", r"\1\3\2", text)  # charts write 41°06'.25N
    found = _ANGLE.fullmatch(text.strip().casefold().replace("\u2212", "-"))
    if found is None or not set(found["before"] + found["after"]) <= {*sides, "+", "-"}:
        return None
    degrees, minutes, seconds = (
        float((found[name] or "0").replace(",", ".")) for name in ("degrees", "minutes", "seconds")
    )
    size = degrees + minutes / 60 + seconds / 3600
    if max(minutes, seconds) >= 60 or size > most or (found["minutes"] and degrees % 1):
        return None
    return -size if {"-", sides[1]} & {found["before"], found["after"]} else size


def _in_degrees(cells: Cells, latitude: int, longitude: int) -> list[LatitudeAndLongitude]:
    table = cells.table
    faults = Faults()
    angles: list[list[float]] = []
    for column, sides, most, what in ((latitude, "ns", 90, "latitude"), (longitude, "ew", 180, "longitude")):
        # A header such as "Longitude (W)" gives the side of all its values.
        header = header_of(table.header[column])
        positive, negative = _SIDE_WORDS[sides]
        side = sides[1] if header.says(negative) and not header.says(positive) else ""
        angles.append([])
        for line, text in zip(cells.lines, _angles(cells, column, sides), strict=True):
            with_side = text if re.search("(?i)[nsew]", text) else text + side
            value = _degrees(with_side, sides, most)
            if value is None:
                problem = f'"{text[:40]}" is not a {what}. Write it as 39.5512 or 39° 33.07\' {sides[0].upper()}.'
                faults.found.append(table.fault(line, f"{problem} Are the two columns swapped?" if text else problem))
            angles[-1].append(value or 0.0)
    faults.raise_any()
    return list(zip(*angles, strict=True))
