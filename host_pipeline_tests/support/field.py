"""A file from the field, read through a study as a user would give it."""

from datetime import UTC, datetime, timedelta

from host_pipeline import account
from host_pipeline_tests.support import read_studies
from host_pipeline_tests.support.farms import toml

FIRST = datetime(2021, 3, 20, tzinfo=UTC)
HOURS = [FIRST + timedelta(hours=hour) for hour in range(4)]


def hourly(header, *cells, times=HOURS):
    """Under each header but the time's, one value for every row or a list of them."""
    columns = [each if isinstance(each, list) else [each] * len(times) for each in cells]
    rows = zip((f"{time:%FT%RZ}" for time in times), *columns, strict=True)
    return "\n".join([f"time,{header}", *(",".join(map(str, row)) for row in rows)]) + "\n"


def read(folder, section, *contents, top=None, **keys):
    """The rows that were read, and the warnings as one text."""
    names = [f"file{number}" for number in range(len(contents))]
    for name, content in zip(names, contents, strict=True):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    study = {
        "farm": {"turbines": ["A01", "A02"]},
        "weather": {"source": "synthetic"},
        "forecast": {"source": "simulated"},
        "operations": {"source": "synthetic"},
        section: {"work_orders" if section == "operations" else "file": names if names[1:] else names[0], **keys},
    }
    text = "".join(f"{name} = {toml(each)}\n" for name, each in (study | (top or {})).items())
    (path := folder / f"{section}.toml").write_text(text, encoding="utf-8")
    with account.kept() as entries:
        rows = read_studies.read(path)
    return rows, " ".join(each.text for each in entries if each.kind != "fact")
