"""What the command prints. Results go to standard output; notes, progress and errors to standard error."""

import contextlib
import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar

import polars as pl
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from host_pipeline.conditions.quality import READING, Finding
from host_pipeline.reports.style import against_dispatcher, downtime_left_out, number, undone
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import Study

log = logging.getLogger(__name__)

PIPED_WIDTH = 150
_shown_in_request: ContextVar[set[str]] = ContextVar("shown")


def _plain(text: object) -> str:
    """The text without control characters, in what the console can encode.

    Users' text must not move the cursor, nor fail on a console that lacks its letters.
    """
    encoding = sys.stdout.encoding or "utf-8"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text)).encode(encoding, "replace").decode(encoding)


def show_text(text: str) -> None:
    print(_plain(text))


def show_error(message: str) -> None:
    print(_plain(f"Error: {message}"), file=sys.stderr)


def show_footnote(note: str) -> None:
    sys.stdout.flush()
    print(_plain(f"Note: {note}"), file=sys.stderr)


class _Notes(logging.Handler):
    """Prints each message once, though several steps may read the same file."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        shown = _shown_in_request.get(self._shown)
        if message not in shown:
            shown.add(message)
            print(_plain(f"{'Warning' if record.levelno >= logging.WARNING else 'Note'}: {message}"), file=sys.stderr)


@contextlib.contextmanager
def notes_afresh() -> Iterator[None]:
    """Within this context, notes that were printed before are printed again.

    It goes round one request to a server, for which yesterday's warning is news again.
    """
    token = _shown_in_request.set(set())
    try:
        yield
    finally:
        _shown_in_request.reset(token)


@contextlib.contextmanager
def notes_on_stderr() -> Iterator[None]:
    """Within this context, the package's log messages go to standard error, each once."""
    logger = logging.getLogger("host_pipeline")
    handler = _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float, int], None]]:
    """Shows a progress bar if standard error is a terminal.

    It yields a function that takes the work done and the total.
    """
    if not sys.stderr.isatty():  # rich 13 prints a blank line even for a disabled bar
        yield lambda done, total: None
        return
    columns = SpinnerColumn("line"), TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(file=sys.stderr), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def show_json(tables: Mapping[str, pl.DataFrame]) -> None:
    print(
        json.dumps({name: frame.to_dicts() for name, frame in tables.items()}, default=lambda value: value.isoformat())
    )


def show_table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    numbers_from: int = 99,
    foot: str | None = None,
) -> None:
    """Prints a table, or "none" if it has no rows. Columns from `numbers_from` on are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    for position, header in enumerate(headers):
        table.add_column(
            header, justify="right" if position >= numbers_from else "left", overflow="fold", no_wrap=position == 0
        )
    for row in rows:
        table.add_row(*(_plain("" if cell is None else cell) for cell in row))
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else PIPED_WIDTH)
    if table.row_count:
        console.print(_plain(title), style="bold")
    console.print(table if table.row_count else _plain(f"{title}: none."))
    console.print(f"{foot}\n" if foot else "")


def warn_of_results(study: Study, caveats: Iterable[str]) -> None:
    if study.synthetic_conditions:
        log.info("These results are synthetic: some inputs come from a seeded generator, not from measurements.")
    for caveat in filter(None, [study.stand_in_warning, *caveats]):
        log.warning("%s", caveat)


def show_credit(studies: Iterable[Study], beside_json: bool) -> None:
    """Prints Open-Meteo's credit if any study uses it. Beside JSON, that goes to standard error."""
    if any(map(open_meteo.is_used, studies)):
        show = show_footnote if beside_json else show_text
        show(f"{open_meteo.CREDIT}: {open_meteo.HOME}")


def title_of(study: Study, synthetic: bool) -> str:
    name = f"{study.name} (synthetic)" if synthetic else study.name
    return f"{name}, with {study.changes}" if study.changes else name


def show_summary(study: Study, summary: pl.DataFrame, folder: str) -> None:
    """Prints a backtest's means by strategy."""
    columns = {
        f"Cost\n{study.sign}K": ("total_cost_usd", 1000, 1),
        "Above\nbest %": ("above_hindsight_pct", 1, 1),
        "Host\ngain %": ("host_improvement_pct", 1, 1),
        "Vessel\nrentals": ("vessel_rentals", 1, 1),
        "Used\n%": ("vessel_utilization_pct", 1, 0),
        "Down\nh": ("downtime_h", 1, 1),
        "Access\ndown h": ("access_downtime_h", 1, 1),
        "Lost\nMWh": ("production_loss_mwh", 1, 0),
        "\nPM": ("pm_actions", 1, 1),
        "\nCM": ("cm_actions", 1, 1),
        **({"Avail.\n%": ("time_availability_pct", 1, 1)} if study.backtest.operating_days else {}),
    }
    columns = {title: each for title, each in columns.items() if summary[each[0]].count()}
    rows = [
        [
            undone(row["strategy"], row["tasks_not_placed"]),
            *(number(row[name] and row[name] / scale, decimals) for name, scale, decimals in columns.values()),
        ]
        for row in summary.iter_rows(named=True)
    ]
    title = f"{title_of(study, study.synthetic_conditions)}: means of {summary['scenarios'][0]} scenario(s)"
    show_table(title, ["\nStrategy", *columns], rows, numbers_from=1)
    about_the_best = " Best is hindsight." if "Above\nbest %" in columns else ""
    show_text(f"PM and CM are preventive and corrective tasks.{about_the_best}")
    if summary["tasks_not_placed"].sum():
        show_text("Tasks left undone are missing from a strategy's cost.")
    for row in summary["strategy", "downtime_after_h", "downtime_h"].rows() if study.backtest.operating_days else ():
        if sentence := downtime_left_out(*row):
            show_text(sentence)
    for sentence in against_dispatcher(summary.to_dicts()):
        show_text(sentence)
    show_text(f"Tables: {folder}\nReport: {folder}/report.html")


def show_rows(title: str, table: Sequence[Sequence[str]]) -> None:
    """Prints a table whose first row is the header, and whose first column names the rows."""
    show_table(title, table[0], table[1:], numbers_from=1)


def show_runs(runs: pl.DataFrame, root: str) -> None:
    rows = [
        [
            run["study"],
            "trial plan" if run["trial"] else run["kind"],
            run["day"],
            run["changes"],
            f"{run['made']:%Y-%m-%d %H:%M}",
            "this one" if run["current"] else f"older: {run['release'] or 'unknown'}",
            run["path"].removeprefix(root).lstrip("/"),
        ]
        for run in runs.to_dicts()
    ]
    show_table(f"Results in {root}", ["Study", "Kind", "Day", "Changes", "Made, UTC", "Release", "Folder"], rows)
    if rows:
        show_text(f"Index: {root}/index.html")


def show_findings(findings: Sequence[Finding]) -> None:
    """Prints the results of the checks, with those that block a run last, as errors."""
    faults = [finding.message for finding in findings if finding.blocks and not finding.passed]
    for finding in findings:
        if finding.blocks and not finding.passed:
            continue
        if finding.check == READING:
            verdict = "read"
        elif finding.passed:
            verdict = "ok"
        else:
            verdict = "warning"
        show_text(f"{verdict:7}  {finding.message}")
    sys.stdout.flush()
    for fault in faults:
        show_error(fault)
    show_text("Mend the errors, and check again." if faults else "The study can run.")
