"""The faults of a study that lie between its sections."""

from collections.abc import Iterable, Iterator

from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.sections.contract import CAUSES
from host_pipeline.study.settings import Study

_ROUTED_VESSEL_KEYS = (
    "crews",
    "earliest_departure",
    "daylight",
    "stays_offshore",
    "launched_from",
    "seasons",
    "hour_usd",
    "shift_usd",
)


def faults_of(study: Study) -> list[str]:
    """A message for each fault that lies between the study's sections, with its place and its remedy."""
    return [
        *_unknown_names(study),
        *_missing_settings(study),
        *_crew_faults(study),
        *_keys_that_need_positions(study),
        *_shift_faults(study),
        *_offshore_faults(study),
        *_heavy_faults(study),
    ]


def _unknown_names(study: Study) -> Iterator[str]:
    """Faults where a key names an asset, vessel, type, part, skill or cause that the study does not have."""

    def unknown(place: str, names: Iterable[str | None], known: list[str], home: str) -> Iterator[str]:
        """A fault at `place` for each name that is not known. `home` is where such names are listed."""
        for name in names:
            if name is not None and name not in known:
                hint = did_you_mean(name, known) or " Add it there, or correct the name."
                yield f'{place}: "{name}" is not in {home}.{hint}'

    def is_asset(name: str) -> bool:
        """Whether the name is that of a place or of a cable, which may be named from either end."""
        return name in farm.places or farm.asset_called(name) in farm.cables

    farm = study.farm
    vessels = [vessel.name for vessel in study.vessels]
    by_turbine: dict[str, Iterable[str]] = {
        "power_curve.files": study.power_curve.files,
        "farm.ratings": farm.ratings,
        "farm.positions": farm.positions,
        **{
            f"farm.structures.{name}.stops": each.stops for name, each in farm.structures.items() if each.stops != "all"
        },
    }
    for place, table in by_turbine.items():
        yield from unknown(place, table, farm.turbines, "farm.turbines")
    for key, entries in (("tasks", study.backtest.tasks), ("failures", study.backtest.failures)):
        for number, entry in enumerate(entries, 1):
            place = f"backtest.{key}, entry {number}"
            if not is_asset(entry.turbine):
                yield from unknown(place, [entry.turbine], [*farm.places, *farm.cables], "farm.turbines")
            yield from unknown(place, [entry.type], list(study.task_types), "[task_types]")
    skills = study.crews.skill_names
    for name, kind in study.task_types.items():
        yield from unknown(f"task_types.{name}.vessels", kind.vessels or [], vessels, "[[vessels]]")
        others = [each for each in kind.on if not is_asset(each)] if isinstance(kind.on, list) else []
        yield from unknown(f"task_types.{name}.on", others, [*farm.places, *farm.cables], "[farm]")
        if (kind.failures_per_year or kind.services_per_year) and not farm.assets_of(kind):
            key = "strings" if kind.on == "cables" else "structures"
            yield f"task_types.{name}.on: the farm has no {kind.on}. Add {key} to [farm], or remove the yearly rate."
        yield from unknown(f"task_types.{name}.part", [kind.part], list(study.parts), "[parts]")
        # A skill that nobody has holds up its own orders only, unless it looks like a slip of the pen.
        if kind.skill and did_you_mean(kind.skill, skills, 0.6):
            yield from unknown(f"task_types.{name}.skill", [kind.skill], skills, "crews.skills")
    excusable = [*CAUSES, *study.task_types]
    for name in study.terms_of_contract.excused:
        if name not in excusable:
            hint = did_you_mean(name, excusable) or f" Use any of {', '.join(excusable)}."
            yield f'contract.excused: "{name}" is neither a cause of downtime nor a task type.{hint}'
    booked = [booking.vessel for booking in study.operations.booked] if study.operations else []
    yield from unknown("operations.booked", booked, list(study.vessel_numbers), "[[vessels]] as a vessel for crews")


def _missing_settings(study: Study) -> Iterator[str]:
    """Faults where one setting needs another that is missing, or that leaves it no room."""
    farm = study.farm
    sources = (study.weather, study.forecast)
    fetches = any(each and each.source == "open-meteo" and not each.file for each in sources)
    follows_the_sun = "sun" in (study.access.daylight, *(each.daylight for each in study.vessels))
    if (fetches or follows_the_sun) and None in (farm.latitude, farm.longitude):
        yield "farm: sunrise and Open-Meteo need the farm's position. Add latitude and longitude."
    lacking = [name for name in farm.turbines if name not in farm.positions]
    if farm.positions and lacking:
        yield f"farm.positions: {', '.join(lacking[:5])} lack a position. Give one for every turbine, or for none."
    for name, structure in farm.structures.items():
        if farm.positions and structure.position is None:
            yield f"farm.structures.{name}: the turbines have positions, so it needs one. Add position = [lat, lon]."
    shift_hours = study.crews.max_shift_hours
    if shift_hours and all(
        2 * terms.passage_hours >= shift_hours for each in study.crew_vessels for terms in each.all_terms
    ):
        yield f"crews.max_shift_hours: the passage out and back takes all {shift_hours:g} hours. Correct one of them."
    if study.weather.source == "none" and (study.has_backtest or getattr(study.forecast, "source", "") == "simulated"):
        yield 'weather is missing. Add a [weather] section with file = "..." or a source.'
    if study.operations and study.forecast is None:
        yield 'forecast is missing, and daily plans need it. Add [forecast] with file = "..." or source = "open-meteo".'
    if study.operations and len(study.crew_vessels) > 1 and any(not each.vessel for each in study.operations.booked):
        yield 'operations.booked: name the vessel of each booking, as in { day = 2026-05-04, vessel = "..." }.'
    if study.backtest.operating_days and not (
        study.has_yearly_rates or study.tasks or study.failures or study.backtest.work_orders
    ):
        yield "backtest.operating_days: no work arises. Give a task type failures_per_year or services_per_year."


def _crew_faults(study: Study) -> Iterator[str]:
    crews = study.crews
    owners: dict[int, str] = {}  # by crew: the first vessel that lists it
    for entry in study.vessels:
        for each in entry.crews:
            crew = crews.index_of(each)
            if crew is None:
                yield f'vessels.{entry.name}.crews: there is no crew "{each}". {crews.choices}'
            elif crew not in owners:
                owners[crew] = entry.name
            elif owners[crew] != entry.name:
                yield f"vessels.{entry.name}.crews: crew {each} belongs to {owners[crew]} already. List it once."
    for name, kind in study.task_types.items():
        if crews.max_per_turbine and kind.crews > crews.max_per_turbine:
            yield f"task_types.{name}.crews: {kind.crews} are more than crews.max_per_turbine allows. Change either."


def _keys_that_need_positions(study: Study) -> Iterator[str]:
    """A fault for each rule that needs routed trips, in a study without positions.

    Such a study runs the paper's hourly model, which takes no rule that it cannot keep.
    """
    crews = study.crews
    lapses = any(not isinstance(skill, str) for own in crews.skills.values() for skill in own)
    by_the_minute = {
        "shifts": study.shifts,
        "backtest.turns_back": study.backtest.turns_back,
        "crews.skills.until": lapses,
        **{
            f"task_types.{name}.{key}": getattr(kind, key)
            for name, kind in study.task_types.items()
            if study.work_of(name, True).called_vessel is None
            for key in ("limits", "blocks_work")
        },
        "crews.min_rest_hours": crews.min_rest_hours,
        "crews.max_reach_minutes": crews.max_reach_minutes,
        "crews.max_per_turbine": crews.max_per_turbine,
        **{f"task_types.{name}.derates_to": not study.can_plan(study.work_of(name, True)) for name in study.task_types},
        **{
            f"vessels.{each.name}.{key}": getattr(each, key)
            for each in study.vessels
            if each.mobilization_days is None
            for key in _ROUTED_VESSEL_KEYS
        },
    }
    for key, is_used in by_the_minute.items():
        if is_used and not study.farm.positions:
            yield f"{key}: only trips that are routed can keep this rule. Add [farm.positions], or remove the key."


def _shift_faults(study: Study) -> Iterator[str]:
    for name, entry in study.shifts.items():
        for crew in entry.crews or ():
            if study.crews.index_of(crew) is None:
                yield f'shifts.{name}.crews: there is no crew "{crew}". {study.crews.choices}'
    for shift in study.all_shifts:
        if shift.name and not shift.crews and study.shifts[shift.name].crews is None:
            yield f"shifts.{shift.name}: the other shifts list every crew. List its own, as crews = [4]."
    if study.night_hours and study.forecast and study.forecast.days < 2:
        yield "forecast.days: a shift runs through midnight, so a plan needs the next day's weather. Give at least 2."


def _offshore_faults(study: Study) -> Iterator[str]:
    offshore = [each for each in study.vessels if each.stays_offshore]
    names = [each.name for each in offshore]
    for entry in study.vessels:
        if entry.launched_from and entry.launched_from not in names:
            hint = did_you_mean(entry.launched_from, names) or " Name a vessel with stays_offshore = true."
            yield f'vessels.{entry.name}.launched_from: no vessel "{entry.launched_from}" stays offshore.{hint}'
    if any(vessel.is_from_port for vessel in study.fleet):
        for entry in (each for each in offshore if not each.crews):
            yield f"vessels.{entry.name}: other vessels sail from port. List those who live aboard, as crews = [1, 2]."


def _heavy_faults(study: Study) -> Iterator[str]:
    called = [vessel.name for vessel in study.called]
    if study.fleet[0].name in called:
        yield f'vessels: "{study.fleet[0].name}" is the name of the usual vessel for crews. Choose another.'
    for name, kind in study.task_types.items():
        if own := [each for each in kind.vessels or () if each in called]:
            if len(set(kind.vessels or ())) > 1:
                yield f"task_types.{name}.vessels: {own[0]} is called, and works alone. Name no other vessel here."
            if kind.skill:
                yield f"task_types.{name}.skill: {own[0]} brings its own crew. Remove the skill."
            if kind.blocks_work:
                yield f"task_types.{name}.blocks_work: only crews' work can block, and {own[0]} is called. Remove it."
