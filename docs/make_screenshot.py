"""Make docs/viewer.svg from a sample capture. Run it from the project's root."""

import asyncio
import io
import os
import re
from pathlib import Path

from rich.console import Console
from rich.segment import Segment, Segments
from rich.terminal_theme import MONOKAI

from ilinkdissect import Selection
from ilinkdissect.engine.opening import open_capture
from ilinkdissect.ui.viewer.app import Viewer
from ilinkdissect.ui.viewer.backend.browser import Browser


async def screenshot() -> str:
    browser = Browser(open_capture("captures/incident.pcap", instruments="captures/instruments.csv"))
    browser.loader.analysing.thread.join()
    viewer = Viewer(browser, Selection("6400000000042"))
    async with viewer.run_test(size=(132, 34)) as pilot:
        while not viewer.messages.list.count:
            await pilot.pause(0.05)
        await pilot.press("G", "tab")
        while not (node := viewer.messages.fields.node) or node.label != "ExecRestatementReason":
            await pilot.press("j")
        await pilot.pause(0.3)
        console = Console(width=viewer.size.width, record=True, file=io.StringIO())
        for strip in viewer.screen._compositor.render_strips():
            console.print(Segments([*strip, Segment.line()]))
    browser.close()
    svg = console.export_svg(title="ilinkdissect incident.pcap --order-id 6400000000042", theme=MONOKAI)
    return re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)  # It would fetch a font from the web.


if __name__ == "__main__":
    os.environ.pop("NO_COLOR", None)
    Path("docs/viewer.svg").write_text(asyncio.run(screenshot()), encoding="utf-8")
