"""The study file's section [farm]: turbines, structures and cables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from host_pipeline.study.fields import Location, Section, Text, Timezone, refuse_repeats
from host_pipeline.study.sections.farm_rules import TaskType
from host_pipeline.study.strings import faults_of_strings, upstream_of, way_to_the_grid

MAX_TURBINES = 1000
Megawatts = Annotated[float, Field(gt=0, le=100)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Position = Annotated[tuple[Latitude, Longitude], Field(strict=False)]


class Structure(Section):
    """A place of work that makes no power itself, such as a substation."""

    position: Position | None = None
    stops: list[Text] | Literal["all"] = Field(default_factory=list)

    @field_validator("stops", mode="before")
    @classmethod
    def _some_or_all(cls, value: Any) -> Any:
        names = isinstance(value, list) and all(isinstance(name, str) and name for name in value)
        if not names and value not in ("all", "none"):
            raise ValueError('give a list of turbines, as ["A01", "A02"], or "all", or "none".')
        return [] if value == "none" else value


@dataclass(frozen=True)
class Asset:
    """A turbine, a structure or a cable: what an order can be for."""

    name: str
    place: int  # in Farm.places. Crews reach a cable at its outer end
    turbines: tuple[int, ...]  # that stand still while it does
    rated_mw: float  # of those
    is_cable: bool = False


class Farm(Section):
    turbines: list[Text] = Field(default=10, min_length=1, max_length=MAX_TURBINES, validate_default=True)
    layout: Location | None = None  # the study's reader fills the other keys in from it
    crs: Text | None = None
    rated_mw: Megawatts = 12
    ratings: dict[str, Megawatts] = Field(default_factory=dict)
    hub_height_m: float = Field(100, ge=10, le=500)
    timezone: Timezone = "UTC"
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    positions: dict[str, Position] = Field(default_factory=dict)
    structures: dict[Text, Structure] = Field(default_factory=dict)
    strings: list[Annotated[list[Text], Field(min_length=2)]] = Field(default_factory=list)

    @property
    def places(self) -> list[str]:
        """Where crews can be: the turbines, then the structures."""
        return [*self.turbines, *self.structures]

    def position_of(self, place: str) -> tuple[float, float] | None:
        return self.structures[place].position if place in self.structures else self.positions.get(place)

    @cached_property
    def cables(self) -> dict[str, tuple[str, str]]:
        """Each cable's inner and outer end, by the cable's name."""
        return {f"{inner}-{outer}": (inner, outer) for outer, inner in upstream_of(self.strings).items()}

    @cached_property
    def assets(self) -> dict[str, Asset]:
        """Every asset by its name: the places, then the cables."""
        upstream = upstream_of(self.strings)
        # By place: the turbines that stand still if no power can pass it.
        beyond: dict[str, set[int]] = {name: set() for name in self.places}
        number = {name: at for at, name in enumerate(self.places)}
        ratings_mw = self.ratings_mw
        stops = {name: [name] for name in self.turbines}
        stops |= {name: self.turbines if each.stops == "all" else each.stops for name, each in self.structures.items()}
        for name, turbines in stops.items():
            for passed in way_to_the_grid(name, upstream):
                beyond[passed].update(number[each] for each in turbines if each in self.turbines)

        def asset(name: str, place: str, turbines: Iterable[int]) -> Asset:
            own = tuple(sorted(turbines))
            return Asset(name, number[place], own, sum(ratings_mw[each] for each in own), is_cable=name != place)

        # Power passes a turbine that stands still.
        found = {
            name: asset(name, name, beyond[name] if name in self.structures else [number[name]]) for name in number
        }
        cables = {
            name: asset(name, outer, beyond[outer]) for name, (_, outer) in self.cables.items() if name not in found
        }
        return found | cables

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Each asset's own name, by each plain spelling of it. A cable has one from either end."""
        spellings = {_plain(f"{outer}-{inner}"): name for name, (inner, outer) in self.cables.items()}
        # Where two assets are spelled alike, the first wins.
        return spellings | {_plain(name): name for name in reversed(self.assets)}

    def asset_called(self, word: str) -> str | None:
        """An asset's own name, given one in any letter case or, of a cable, with its ends in either order.

        None if there is no such asset.
        """
        return word if word in self.assets else self._spellings.get(_plain(word))

    def assets_of(self, kind: TaskType) -> list[str]:
        """The names of the assets for each of which a task type's yearly rates hold."""
        if isinstance(kind.on, list):
            return list(dict.fromkeys(self.asset_called(name) or name for name in kind.on))
        if kind.on == "turbines":
            return list(self.turbines)
        return list(self.cables) if kind.on == "cables" else list(self.structures)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def ratings_mw(self) -> list[float]:
        return [self.ratings.get(name, self.rated_mw) for name in self.turbines]

    @field_validator("turbines", mode="before")
    @classmethod
    def _name_turbines(cls, value: Any) -> Any:
        if isinstance(value, list):
            return value
        if type(value) is not int or not 1 <= value <= MAX_TURBINES:
            raise ValueError(f"give a number from 1 to {MAX_TURBINES}, or a list of names.")
        return [f"WT{number}" for number in range(1, value + 1)]

    @field_validator("turbines")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        refuse_repeats(names)
        return names

    @model_validator(mode="after")
    def _distinct_places(self) -> Self:
        refuse_repeats(self.places)
        if faults := list(faults_of_strings(self.strings, self.turbines, self.structures)):
            raise ValueError("\n".join(faults))
        return self


def _plain(name: str) -> str:
    """A name in lower case, with each dash as a bare hyphen."""
    return re.sub(r"\s*[-\u2013]\s*", "-", name.strip().casefold())
