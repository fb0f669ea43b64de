"""Reads a study file into checked studies: as it is, under its variants, or under its choices."""

import json
import logging
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median_low
from typing import Any

from pydantic import ValidationError

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import decode, read_file
from host_pipeline.sources.code_pages import refuse_other_code_pages
from host_pipeline.sources.layout.farm_layout import read_layout
from host_pipeline.sources.study_faults import SET_BY_THE_READER, explained, line_of, syntax_remedy
from host_pipeline.study.consistency import faults_of
from host_pipeline.study.differences import changed_settings
from host_pipeline.study.fields import did_you_mean, is_url, shown
from host_pipeline.study.overrides import as_tables, changed, merged, plain
from host_pipeline.study.positions import doubts
from host_pipeline.study.sections.choices import VARIANT, Candidate, combinations
from host_pipeline.study.settings import BASE, Study
from host_pipeline.study.vessel_counts import with_counts_written_out

log = logging.getLogger(__name__)

BUILT_IN_FOLDER = Path(__file__).parents[1] / "study" / "builtin"
MAX_STUDY_BYTES = 10_000_000


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def load_study(
    study: str | Path | None = None,
    variant: str | None = None,
    settings: Mapping[str, Any] | None = None,
    daily: bool = False,
) -> Study:
    """A study by its path or its built-in name. With neither, the synthetic sample. `settings` outrank the variant.

    With `daily`, a fault in a variant that is not used is only a warning: it must not stop the evening's plan.
    """
    with account.kept() as entries:
        loaded = _load(study, variant, settings, daily)
    said = {f"{kind}s": tuple(each.text for each in entries if each.kind == kind) for kind in ("caution", "assumption")}
    return loaded.model_copy(update=said)


def _load(study: str | Path | None, variant: str | None, settings: Mapping[str, Any] | None, daily: bool) -> Study:
    source = _Source(study)
    base = source.checked(None)
    try:
        source.all_checked()
    except InputError as fault:
        if not daily:
            raise
        log.warning("%s", fault)
    if variant in (None, BASE) and not settings:
        return _with_position_checked(base)
    wanted = source.checked(_known_variant(variant, base), after=settings or {})
    _warn_of_mistyped_names(wanted, base)
    if not settings:
        _warn_if_unchanged(wanted, base)
    return _with_position_checked(wanted)


def load_variants(study: str | Path | None, settings: Mapping[str, Any] | None = None) -> dict[str, Study]:
    """The study as BASE, and then its variants. Here `settings` change what the variants start from."""
    source = _Source(study)
    as_written = source.all_checked()
    studies = source.all_checked(settings) if settings else as_written
    for name, each in studies.items():
        starting_point = as_written[BASE] if name == BASE else studies[BASE]
        _warn_of_mistyped_names(each, starting_point)
        if name != BASE:
            _warn_if_unchanged(each, studies[BASE])
    return studies


def load_candidates(study: str | Path | None, settings: Mapping[str, Any] | None = None) -> dict[str, Candidate]:
    """A candidate for each combination of the study's [choices], by label. `settings` change what they start from.

    Values that cannot go together make a candidate with a fault. A value that no candidate can have is an error.
    """
    source = _Source(study)
    candidates: dict[str, Candidate] = {}
    tried = combinations(source.choices, source.place_of("choices"))
    base = source.checked(None, settings or {})
    for own in tried:
        variant = _known_variant(own.get(VARIANT), base)
        label = ", ".join(_told(own))
        try:
            changes = {key: value for key, value in own.items() if key != VARIANT}
            candidates[label] = Candidate(own, source.checked(variant, settings or {}, changes))
        except InputError as fault:
            candidates[label] = Candidate(own, None, str(fault))
    fit = [each for each in candidates.values() if each.study]
    for each in (each for each in candidates.values() if each.fault):
        if any(all(other.settings[key] != value for other in fit) for key, value in each.settings.items()):
            raise InputError(each.fault or "")
        account.caution(f"This candidate is left out. {each.fault}")
    _warn_of_idle_choices(fit, base)
    _warn_of_vessels_without_terms([each.study for each in fit if each.study], base)
    return candidates


def _known_variant(variant: object, base: Study) -> str | None:
    """The variant's name, or None for the study itself. A name that the study lacks is an error."""
    if variant not in (None, BASE, *base.variants):
        hint = did_you_mean(str(variant), base.variants) or f" It has: {', '.join(base.variants) or 'none'}."
        raise InputError(f'{base.path}: there is no variant "{variant}".{hint}')
    return None if variant in (None, BASE) else str(variant)


def _warn_if_unchanged(variant: Study, base: Study) -> None:
    if not changed_settings(variant, base):
        account.caution(f'{base.path}: variant "{variant.variant}" changes nothing. Check its keys and its values.')


def _warn_of_idle_choices(candidates: Sequence[Candidate], base: Study) -> None:
    """Warns of a choice whose values give the same study, and of names that seem mistyped."""
    first = candidates[0]
    assert first.study is not None
    _warn_of_mistyped_names(first.study, base)
    for other in candidates[1:]:
        differing = [key for key, value in other.settings.items() if value != first.settings[key]]
        if len(differing) == 1 and other.study and not changed_settings(other.study, first.study):
            values = (_told({key: each.settings[key] for key in differing})[0] for each in (other, first))
            account.caution(f"{base.path}: in [choices], {' changes nothing against '.join(values)}.")


def _warn_of_vessels_without_terms(studies: Sequence[Study], base: Study) -> None:
    """Warns if a choice counts a vessel that only a variant describes, which adds a plain boat to the others."""
    vessels = [vessel for study in studies for vessel in study.vessels]
    described = {vessel.name for vessel in vessels if vessel.model_fields_set - {"name"}}
    bare = {vessel.name for vessel in vessels if vessel.model_fields_set == {"name"}}
    if names := sorted((bare & described) - {vessel.name for vessel in base.vessels}):
        account.caution(
            f"{base.path}: in [choices], candidates without the variant that describes {names[0]} get a boat of that "
            "name on default terms. Describe it under [[vessels]] with count = 0, or give each count a variant."
        )


def _told(settings: Mapping[str, Any]) -> list[str]:
    """Each setting as "key=value", fit to be shown in a message."""
    return [
        f"{key}={shown(value) if isinstance(value, str) else _brief(plain(value))}" for key, value in settings.items()
    ]


class _Source:
    """A study file, read but not yet checked."""

    def __init__(self, study: str | Path | None) -> None:
        path = Path(study or "sample").expanduser()
        if study is None or (str(study) in built_in_studies() and not path.is_file()):
            path = BUILT_IN_FOLDER / f"{path}.toml"
        self.path = path
        remedy = f"Give the path of a study file, or a built-in study: {', '.join(built_in_studies())}."
        file = read_file(path, remedy, MAX_STUDY_BYTES)
        self._text = decode(file)
        refuse_other_code_pages(file, self._text)
        try:
            self._document = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: not valid TOML: {error}. {syntax_remedy(self._text, error)}") from error
        self._layouts: dict[tuple[str, str | None], dict[str, Any]] = {}
        self.choices = self._document.pop("choices", {})
        self._variants = self._document.pop("variants", {})
        is_table = isinstance(self._variants, dict) and all(isinstance(each, dict) for each in self._variants.values())
        if not is_table or {BASE, ""} & set(self._variants):
            problem = f'each variant needs a section with a name other than "{BASE}", such as [variants.more-crews].'
            raise InputError(f"{path}{line_of(self._text, ['variants'])}: {problem}")

    def place_of(self, section: str) -> str:
        """The file and the line of a section, as a message gives them."""
        return f"{self.path}{line_of(self._text, [section])}"

    def all_checked(self, settings: Mapping[str, Any] = {}) -> dict[str, Study]:
        """The study as BASE, and each variant by its name. The faults of all variants are raised together."""
        studies = {BASE: self.checked(None, settings)}
        faults = Faults()
        for name in self._variants:
            with faults:
                studies[name] = self.checked(name, settings)
        faults.raise_any()
        return studies

    def _with_layout(self, document: dict[str, Any]) -> dict[str, Any]:
        """The document with its layout file read into [farm].

        What the study itself says of a rating or a structure outranks the layout file.
        """
        farm = document.get("farm")
        if not isinstance(farm, dict):
            return document
        name = farm.get("layout")
        if not isinstance(name, str):
            return document
        for key in {"turbines", "positions"} & set(farm):
            problem = f"farm.layout gives the turbines and their positions. Remove {key}, or layout."
            raise InputError(f"{self.path}{line_of(self._text, ['farm', key])}: {problem}")
        if is_url(name):
            problem = "farm.layout cannot be a URL. Download the file, and give its path."
            raise InputError(f"{self.path}{line_of(self._text, ['farm', 'layout'])}: {problem}")
        crs = str(farm.get("crs") or "") or None
        if (name, crs) not in self._layouts:
            remedy = "Correct layout in [farm]; paths are relative to the study file."
            path = self.path.parent / Path(name.replace("\\", "/")).expanduser()
            self._layouts[name, crs] = read_layout(read_file(path, remedy, MAX_STUDY_BYTES), crs)
        layout = self._layouts[name, crs]
        if positions := list(layout["positions"].values()):
            middle = (round(median_low(each), 4) for each in zip(*positions, strict=True))
            layout = layout | dict(zip(("latitude", "longitude"), middle, strict=True))
        return document | {"farm": merged(layout, farm)}

    def checked(self, variant: str | None, before: Mapping[str, Any] = {}, after: Mapping[str, Any] = {}) -> Study:
        """The validated study under a variant, with settings that apply `before` the variant and `after` it."""
        told = _told({**before, **after})
        variant_told = [f'variant "{variant}"'] if variant else []
        changes = ", ".join([*variant_told, *told]) or None
        document = self._document
        origin = f"{self.path}, with {changes}"
        variant_tables = [self._variants[variant]] if variant else []
        for change in (*as_tables(before), *variant_tables, *as_tables(after)):
            document = changed(document, change, origin)
        if own := [key for key in SET_BY_THE_READER if key in document]:
            raise InputError(f'{self.path}{line_of(self._text, own[:1])}: unknown key "{own[0]}". Remove it.')
        known = dict(
            zip(SET_BY_THE_READER, (self.path.resolve(), tuple(self._variants), variant, changes, (), ()), strict=True)
        )
        document = with_counts_written_out(self._with_layout(document), origin if changes else str(self.path))
        inside = ("variants", variant) if variant else ()

        def place_of(location: tuple[str | int, ...]) -> str:
            line = "" if told else line_of(self._text, (*inside, *location))
            return f"{self.path}{line}, with {changes}" if changes else f"{self.path}{line}"

        try:
            whole = {"name": self.path.stem, **document, **known}
            study = Study.model_validate(whole, context={"folder": self.path.parent})
        except ValidationError as error:
            faults = [f"{place_of(each['loc'])}: {explained(each)}" for each in error.errors()]
            raise InputError("\n".join(faults)) from error
        if faults := faults_of(study):
            raise InputError(f"{place_of(())}: " + "\n".join(faults))
        return study


def _brief(value: object) -> str:
    """A value as short JSON, without the password or token that a URL within it may carry."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    return re.sub(r"https?://[^\s'\"]+", lambda url: shown(url[0]), text)[:200]


def _warn_of_mistyped_names(study: Study, base: Study) -> None:
    """Warns of an added name that is like one in `base`.

    A change may add a name, but one added by a slip would seem to make no difference.
    """
    for (place, names), known in zip(_own_names(study).items(), _own_names(base).values(), strict=True):
        for name in names:
            if name not in known and (hint := did_you_mean(name, known, 0.7)):
                account.caution(f'{study.path}, with {study.changes}: "{name}" is added to {place}.{hint}')


def _own_names(study: Study) -> dict[str, list[str]]:
    """The keys of each table whose keys the user makes up, and that nothing else in the study confirms."""
    return {
        "task_types": list(study.task_types),
        "parts": list(study.parts),
        "farm.structures": list(study.farm.structures),
        "operations.priority_usd_per_day": list(study.operations.priority_usd_per_day if study.operations else ()),
    }


def _with_position_checked(study: Study) -> Study:
    for doubt in doubts(study.farm):
        account.assumption(f"{study.farm.layout or study.path}: {doubt}")
    return study
