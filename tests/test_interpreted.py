"""Run tests of every hot module again, interpreted, because only then is each access checked.

Compiled, a read past the end of a row or a window returns whatever lies there, and a test may well pass.
Each run below is a pytest of its own, with the plugin in `checked_access.py`. Interpreted code is about
100 times slower, so the runs hold tests that take many odd paths through few packets.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from buildkit.modules import HOT

TESTS = Path(__file__).parent


class Run(NamedTuple):
    """Some tests, and the hot modules that they must reach."""

    modules: tuple[str, ...]  # the starts of their names
    files: tuple[str, ...]  # patterns under tests/
    keywords: str = ""  # for pytest's -k

    def hot_modules(self):
        return [name for name in HOT if name.startswith(self.modules)]


RUNS = {
    "wire": Run(
        ("wire.",),
        ("wire", "sources/**/test_containers.py"),
        "not framers_lane_takes_no_damaged and not line_that_dies",
    ),
    "building blocks": Run(
        ("native.", "store.", "sources."),
        ("native/test_building_blocks.py", "native/test_dates.py", "store", "sources/text/test_log.py"),
    ),
    "decoder": Run(
        ("decode.", "results.json_lines"),
        (
            "decode/**/test_ilink3.py",
            "decode/**/test_mdp3.py",
            "decode/**/test_fix.py",
            "decode/**/test_bounds.py",
            "decode/**/test_direct_columns.py",
            "decode/prefilter",
            "analysis/findings/test_undecodable.py",
            "query/test_filters.py",
        ),
        "not any_order_of_tags and not a_tree_says_what_the_record_says",
    ),
    "orders": Run(
        ("analysis.orders.", "analysis.lookup.", "analysis.operators"),
        ("analysis/orders/test_orders.py", "analysis/orders/test_profit.py"),
    ),
    "quotes": Run(
        ("analysis.quotes.",),
        (
            "analysis/quotes/test_mass_quotes.py",
            "analysis/quotes/test_cancels.py",
            "analysis/quotes/test_hits.py",
            "analysis/quotes/test_interruptions.py",
        ),
    ),
    "odd orders": Run(("analysis.orders.",), ("analysis/orders/test_odd_traffic.py",)),
    "books": Run(
        ("analysis.market.",),
        ("analysis/market/test_books.py", "analysis/market/test_timelines.py"),
        "not a-packet-a-chunk",
    ),
    "sessions": Run(
        ("analysis.sessions.", "analysis.venues."),
        ("analysis/sessions/test_sessions.py", "analysis/sessions/test_logons.py"),
    ),
    "lines": Run(
        ("export.line_builder", "results.stencils", "results.tag_value"),
        ("results/test_stencils.py", "results/test_message_lines.py", "ui/text/test_lines.py"),
        "not the_wording_would and not drawn_together",
    ),
    "wire stencils": Run(
        ("results.wire_stencils", "results.stencilled"),
        ("results/test_wire_stencils.py",),
        "not every_template",
    ),
    "trees": Run(
        ("results.field_nodes", "results.message_nodes", "ui.text.trees"),
        ("ui/text/test_trees.py", "ui/text/test_lines.py"),
        "test_trees or (drawn_together and ilink2)",
    ),
    "exports": Run(
        ("export.csv_rows", "export.json_rows", "results.arrow", "results.field_texts"),
        ("export/test_csv_writer.py", "export/test_json_writer.py", "export/test_parquet.py"),
        "(csv or json_writer or column_widens or chosen_columns or exact_types) and not same_cells",
    ),
}


def run_interpreted(paths, must_reach=(), keywords=""):
    # The other plugins take longer to import than some runs take.
    environment = os.environ | {"ILINKDISSECT_INTERPRETED": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "tests.checked_access"]
    command += [f"--must-reach=ilinkdissect.{name}" for name in must_reach]
    command += ["-k", keywords, *map(str, paths)]
    return subprocess.run(command, cwd=TESTS.parent, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", RUNS)
def test_hot_code_stays_within_its_rows_and_windows(name):
    run = RUNS[name]
    assert [pattern for pattern in run.files if not any(TESTS.glob(pattern))] == []
    paths = [path for pattern in run.files for path in sorted(TESTS.glob(pattern))]

    result = run_interpreted(paths, run.hot_modules(), run.keywords)

    assert result.returncode == 0, result.stdout + result.stderr


def test_every_hot_module_belongs_to_a_run():
    covered = {name for run in RUNS.values() for name in run.hot_modules()}

    assert [name for name in HOT if name not in covered] == []


OVERRUNS = """
from contextlib import suppress

import numpy as np
import pytest

from ilinkdissect.native import c

TABLE = np.zeros((3, 4), np.int64).data
DATA = bytearray(16)


@pytest.mark.parametrize("access", [
    lambda: c.row(TABLE, 1)[4],
    lambda: c.row(TABLE, 1)[-1],
    lambda: c.row(TABLE, 1).__setitem__(4, 0),
    lambda: c.window(DATA, 4, 4)[4],
    lambda: c.window(DATA, 4, 4)[-1],
    lambda: c.little(c.window(DATA, 4, 4), 2, 4),
    lambda: c.big(c.window(DATA, 4, 4), -2, 2),
    lambda: c.search(DATA, 1, 0, 17),
    lambda: c.copy(bytearray(4), 2, DATA, 0, 4),
])
def test_an_overrun_that_the_code_catches(access):
    with suppress(IndexError):
        access()
"""


def test_each_kind_of_overrun_fails_a_run_even_if_it_is_caught(tmp_path):
    (tmp_path / "test_overruns.py").write_text(OVERRUNS)

    result = run_interpreted([tmp_path / "test_overruns.py"])

    assert result.returncode == 1
    assert "9 errors" in result.stdout, result.stdout


def test_a_module_that_is_only_imported_fails_a_run(tmp_path):
    (tmp_path / "test_idle.py").write_text("def test_idle(): import ilinkdissect.native.keymap")

    result = run_interpreted([tmp_path / "test_idle.py"], must_reach=["native.keymap"])

    assert result.returncode == 1
    assert "never reached: ilinkdissect.native.keymap" in result.stdout
