"""Keeps a file's last few readings. A plan asks for the work orders and the log several times, as does the desk."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Concatenate, ParamSpec, TypeVar, cast

from host_pipeline import account
from host_pipeline.errors import PipelineError
from host_pipeline.files import File
from host_pipeline.study.settings import Study

Parsed = TypeVar("Parsed")
Others = ParamSpec("Others")
KEPT = 4


@dataclass(frozen=True)
class _ReadKey:
    file: File
    settings: str
    read: Callable[[], object] = field(compare=False)


def read_once(
    read: Callable[Concatenate[File, Study, Others], Parsed],
) -> Callable[Concatenate[File, Study, Others], Parsed]:
    """Decorates a reader, so that the same bytes under the same settings are not parsed again.

    A later call gives the same result or error, and repeats what the reading said in the account.
    """

    @lru_cache(maxsize=KEPT)
    def result_of(request: _ReadKey) -> tuple[object, list[account.AccountLine]]:
        with account.kept() as said:
            try:
                return request.read(), said
            except PipelineError as error:
                return error, said

    @wraps(read)
    def reader(file: File, study: Study, /, *others: Others.args, **named: Others.kwargs) -> Parsed:
        settings = repr([study.model_dump_json(), others, named])
        result, said = result_of(_ReadKey(file, settings, lambda: read(file, study, *others, **named)))
        account.repeat(said)
        if isinstance(result, PipelineError):
            raise result
        return cast(Parsed, result)

    return reader
