"""The wording of the viewer's status line, tab badge and warning banner."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.text import Text

from ilinkdissect.model.findings import SEVERITIES
from ilinkdissect.model.table import context_of
from ilinkdissect.model.values import listed, plural, visible
from ilinkdissect.ui.text.terminal import SEVERITY_STYLES
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.tabling import can_wind_back
from ilinkdissect.ui.viewer.backend.tasks import Task
from ilinkdissect.ui.viewer.bars import progress_bar
from ilinkdissect.ui.viewer.keys import TABS
from ilinkdissect.ui.viewer.messages_page import MessagesPage
from ilinkdissect.ui.viewer.shell import LOOKING
from ilinkdissect.ui.viewer.table_page import TablePage
from ilinkdissect.ui.viewer.tabs import TABLES

Page = MessagesPage | TablePage


def progress(browser: Browser, page: Page, awaited: Iterable[tuple[str, Task[Any]]]) -> Text:
    """Return the bar of the running task that matters most: first what the user is waiting for."""
    loader = browser.loader
    page_task = page.preparing if isinstance(page, TablePage) else page.view.listing.task
    tasks: list[tuple[str, Task[Any] | None]] = [
        *awaited,
        ("Live" if loader.is_live else "Reading", loader.loading),
        (LOOKING, page_task),
        ("Analysing", loader.analysing),
    ]
    for label, task in tasks:
        if task and not (task.is_done or task.is_waiting):
            return progress_bar(label, task.fraction)
    return Text()


def _table_count(page: TablePage) -> str:
    if (prepared := page.rows.prepared) is None:
        return ""
    context, count = context_of(prepared.whole), len(prepared.whole)
    words = plural(count, page.tab.noun)
    if context and context.left_out:
        words = f"{count:,} of {plural(count + context.left_out, page.tab.noun)}"
    if len(prepared.table) < count:
        words += f" in {plural(len(prepared.table), 'row')}"
    sorting = page.rows.sorting
    if sorting and sorting.name not in page.tab.headings:  # No heading has the arrow.
        words += f", by {sorting.name}{'▼' if sorting.is_descending else '▲'}"
    return words + (f" by {page.question.by}" if page.question.by and not sorting else "")


def row_count(browser: Browser, page: Page) -> str:
    """Say how much a page lists, as in "12 of 340 messages, 2 marked"."""
    if isinstance(page, TablePage):
        return _table_count(page)
    count = plural(len(browser.everything), "message")
    if page.list.listing is not browser.everything:
        count = f"{page.list.count:,} of {count}"
    if page.list.marks:
        count += f", {len(page.list.marks):,} marked"
    return count


def filter_label(page: Page, width: int) -> Text:
    """Return the filter in force, or an invitation to type one. A click on it opens the prompt."""
    label = Text.assemble((" / ", "bold"))
    if isinstance(page, TablePage):
        titles = [page.question.where, f"messages: {page.limit.title}" if page.limit else ""]
        title, invitation = "; ".join(filter(None, titles)), "Filter the rows"
    else:
        title, invitation = page.view.title, "Filter, or paste an order's ID"
    label.append(visible(title or invitation), "green" if title else "dim")
    label.truncate(max(4, width), overflow="ellipsis")
    label.apply_meta({"@click": "app.filter"})
    return label


def shown_tabs(browser: Browser) -> list[str]:
    """The Quotes tab appears when the analysis has found some, and the Book tab needs --market."""
    has_quotes = browser.analysed is not None and browser.analysed.has_quotes
    is_shown = {"quotes": has_quotes, "book": browser.engine.has_market}
    return [tab for tab in TABS if is_shown.get(tab, True)]


def winding_tabs(browser: Browser) -> str:
    """Name the tabs that can be shown as of a moment."""
    names = [name for name in shown_tabs(browser)[1:] if can_wind_back(TABLES[name].command or name)]
    return listed(names).capitalize()


def special_keys(page: Page) -> tuple[str, ...]:
    """Return the footer's labels of the keys that matter on this page, as it is now."""
    if not isinstance(page, TablePage):
        return ("Compare",) if 0 < len(page.list.marks) <= 2 else ()
    offers = {"Fold/unfold": page.id == "findings", "Group": page.tab.groupings, "As of": page.can_wind_back}
    return tuple(label for label, is_offered in offers.items() if is_offered)


def tab_badges(browser: Browser) -> dict[str, Text]:
    """Findings and Incidents show how many there are. Findings have the colour of the worst."""
    analysed, badges = browser.analysed, {}
    if analysed and (counts := analysed.finding_counts):
        worst = min(counts, key=SEVERITIES.index)
        badges["findings"] = Text(f" ({counts.total():,})", SEVERITY_STYLES[worst])
    if analysed and len(analysed.incident_starts):
        badges["incidents"] = Text(f" ({len(analysed.incident_starts):,})", "bold red")
    return badges


def capture_name(files: Sequence[str]) -> str:
    name = visible(Path(files[0]).name)
    return f"{name} and {len(files) - 1} more" if len(files) > 1 else name


def banner_line(warning: str, first_file: str) -> Text:
    """Reword a warning of the command line for the viewer, which shows the file's name already."""
    text = warning.removeprefix(f"{first_file}: ").replace("see `ilinkdissect findings`", "see Findings")
    return Text(f" ! {visible(text[0].upper() + text[1:])}", "bold yellow")
