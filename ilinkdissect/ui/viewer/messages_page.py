"""The three linked panes, and the stack of listings that Esc goes back along."""

import io

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.tree import Tree
from ilinkdissect.model.values import plural, visible
from ilinkdissect.ui.text.terminal import Terminal
from ilinkdissect.ui.text.trees import tree_lines
from ilinkdissect.ui.text.zones import zoned_tree
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.backend.listing import Listing
from ilinkdissect.ui.viewer.clock import ViewerClock
from ilinkdissect.ui.viewer.comparison import Compared, comparison_lines
from ilinkdissect.ui.viewer.details import field_details, message_details, story_details
from ilinkdissect.ui.viewer.hex_pane import HexPane, hex_width
from ilinkdissect.ui.viewer.keys import bindings
from ilinkdissect.ui.viewer.message_list import COPY_OF, WIDE, MessageList, short_name
from ilinkdissect.ui.viewer.panes import Lines, Pane
from ilinkdissect.ui.viewer.sheet import Sheet
from ilinkdissect.ui.viewer.shell import LOOKING, Shell
from ilinkdissect.ui.viewer.tree_pane import TreePane
from ilinkdissect.ui.viewer.view import View

TREE_WIDTH = 72  # The hex pane is as wide as leaves the tree this much.
NO_FIELD = "Choose a field first: Tab goes to the tree"


class MessagesPage(Vertical):
    """The Messages tab: a list, and the tree and bytes of the message under its cursor."""

    BINDINGS = bindings("messages")

    def __init__(self, shell: Shell, browser: Browser, clock: ViewerClock) -> None:
        super().__init__(id="messages")
        self.shell = shell
        self.browser = browser
        self.clock = clock
        self.back_stack = [View(browser.everything)]
        self.list = MessageList(browser, clock)
        self.fields = TreePane()
        self.hex = HexPane()
        self.panes: list[Pane] = [self.list, self.fields, self.hex]
        for pane in self.panes:
            pane.moved = self._moved
            pane.chosen = self._chosen
        self.story = Lines("story", most=6)
        self.details = Lines("details", more="… (i)")
        self._tree: Tree | None = None
        self._shown: object = None  # what the lower panes were last drawn from
        self._is_tailing = browser.loader.is_live

    def compose(self) -> ComposeResult:
        yield from (self.story, self.list, Horizontal(self.fields, self.hex, id="lower"), self.details)

    def on_resize(self) -> None:
        widths = [hex_width(16, True), hex_width(8, True)]
        fitting = (width for width in widths if self.size.width - width >= TREE_WIDTH)
        self.hex.styles.width = "1fr" if self.has_class("zoom-hex") else next(fitting, hex_width(8, False))

    # The stack of views.

    @property
    def view(self) -> View:
        return self.back_stack[-1]

    def push(self, view: View) -> None:
        """A new filter takes the place of the one that is showing."""
        self.view.cursor, self.view.top = self.list.cursor, self.list.top
        if view.limits_tables and self.view.limits_tables:
            self.back_stack.pop().listing.cancel()
        self.back_stack.append(view)
        self._enter()

    def pop(self) -> View:
        left = self.back_stack.pop()
        left.listing.cancel()
        self._enter()
        return left

    def clear(self) -> None:
        """Show every message, and stay on the one under the cursor."""
        message = self.list.message
        while len(self.back_stack) > 1:
            self.pop()
        if message is not None:
            self.list.jump(message)

    def _enter(self) -> None:
        view = self.view
        self.list.listing = view.listing
        self.list.left = 0
        self._is_tailing = False
        self.list.set_count(len(view.listing))
        self.list.place(view.cursor, view.top)
        self.poll()

    def poll(self) -> None:
        view, rows = self.view, self.list
        listing = view.listing
        is_settled = self.browser.is_settled(listing)
        if len(listing) != rows.count:
            rows.set_count(len(listing))
            if self._is_tailing:
                rows.place(rows.count - 1)
        if view.wanted is not None and is_settled:
            for message in listing.holds(np.array([view.wanted])).tolist():
                rows.jump(listing.row_from(message))
            view.wanted = None
        labels = self.browser.analysed.labels if self.browser.analysed else {}
        if listing.story:
            self.story.show(*story_details(listing.story, self.browser.engine.instruments, labels))
        else:
            self.story.show()
        if rows.count:
            rows.set_placeholder()
        else:
            rows.set_placeholder(*self._why_empty(is_settled))
        self.link_panes()

    def _why_empty(self, is_settled: bool) -> list[Text]:
        task, loading = self.view.listing.task, self.browser.loader.loading
        if task and task.error:
            return [Text(visible(str(task.error)), "red")]
        if not len(self.browser.everything):
            waiting = "Waiting for the first message…" if self.browser.loader.is_live else "Reading…"
            return [Text("This capture has no iLink or FIX messages." if loading.is_done else waiting)]
        if not is_settled:
            return [Text("Looking… Esc cancels.", "dim")]
        so_far = plural(len(self.browser.everything), "message")
        if not loading.is_done:
            so_far += " so far"
        lines = [Text(visible(line)) for line in self.view.why_empty.split("\n")]
        return [*lines, Text(f"Esc goes back. The capture has {so_far}.", "dim")]

    # Linking the panes.

    def link_panes(self) -> None:
        message = self.list.message
        shown = (message, self.browser.analysed, self.view, self.view.listing.story, self.clock.zone)
        if shown != self._shown:
            self._shown = shown
            self._tree = None
            if message is not None:
                self._tree = zoned_tree(self.browser.block(np.array([message]))[0].tree(), self.clock.zone)
            self.fields.show(self._tree)
            self._show_field()
            self.list.refresh()

    def _show_field(self) -> None:
        self.hex.show(self._tree, self.fields.node)
        self.details.show(*self._details(has_room=False))

    def _details(self, has_room: bool) -> list[Text]:
        message, line, node = self.list.message, self.list.line, self.fields.node
        if node and (self.fields.is_active or self.hex.is_active):
            return list(field_details(node, has_room))
        if message is None or line is None:
            return []
        story, instrument = self.list.listing.story, None
        if story and story.count == 1:
            instrument = self.browser.engine.instruments.get(story.orders[0]["security_id"])
        flags, event = self.list.flags(message), self.list.event(message)
        return list(message_details(line, flags, event, has_room, instrument))

    def _moved(self, rows: Pane) -> None:
        if rows is self.list:
            self.view.wanted = None
            self._is_tailing = self.browser.loader.is_live and self.list.cursor == self.list.count - 1
            self.link_panes()
            self.shell.show_status()
            return
        if rows is self.hex:
            self.fields.show_byte(self.hex.byte, self.hex.in_packet)
        self._show_field()

    def on_descendant_focus(self) -> None:
        self.details.show(*self._details(has_room=False))

    def _chosen(self, rows: Pane) -> None:
        if rows is self.list:
            self.shell.action_pane(1)
        else:
            self.action_details()

    @property
    def is_zoomed(self) -> bool:
        """The style sheet does the zooming, by the only CSS class that this page is ever given."""
        return bool(self.classes)

    def zoom(self, pane: Pane | None) -> None:
        self.set_classes(f"zoom-{pane.id}" if pane else "")
        self.on_resize()

    # GoToCommand places.

    def go_to(self, message: int) -> None:
        """Go to a message, even one that is not listed."""
        if not len(self.view.listing.holds(np.array([message]))):
            self.push(View(self.browser.everything))
            self.shell.say("That message was not listed, so here are all. Esc goes back.")
        self.list.set_count(len(self.view.listing))
        self.list.jump(self.view.listing.row_from(message))

    def action_step(self, rows: int) -> None:
        self.list.action_move(rows)

    def action_follow(self) -> None:
        if (message := self.list.message) is not None and (line := self.list.line):
            title = f"Following from packet {line.packet}"
            why = f"This {line.name} is part of no order's life."
            self.push(View(self.browser.follow(message), title, why, wanted=message))

    def action_counterpart(self) -> None:
        def arrive(other: int | None) -> None:
            if other is not None:
                self.go_to(other)
            elif line and line.category == "request":
                self.shell.say("No response in the capture is matched to this request")
            else:
                self.shell.say("This message is not the first response to any request in the capture")

        message, line = self.list.message, self.list.line
        if message is not None:
            self.shell.wait_for(
                self.browser.ask(lambda analysed, _: analysed.counterpart(message)), LOOKING, arrive
            )

    def action_finding(self, way: int) -> None:
        def arrive(flagged: Ints) -> None:
            listed, here = self.view.listing.holds(flagged), self.list.message
            if here is None or not len(listed):
                self.shell.say("No message that is listed has a finding. Key 5 shows all findings.")
                return
            place = int(listed.searchsorted(here, "right")) if way > 0 else int(listed.searchsorted(here)) - 1
            self.go_to(int(listed[place % len(listed)]))
            if not 0 <= place < len(listed):
                self.shell.say(f"No more findings that way, so this is the {'first' if way > 0 else 'last'}")

        if analysed := self.browser.analysed:
            arrive(analysed.flagged)
        else:
            self.shell.wait_for(self.browser.ask(lambda analysed, _: analysed.flagged), LOOKING, arrive)

    # The field under the cursor.

    def action_filter_field(self, adds: bool = False) -> None:
        test = self.fields.node and self.browser.node_filter(self.fields.node)
        if not test:
            self.shell.say(NO_FIELD)
        else:
            old = self.view.filter if adds and self.view.limits_tables else ""
            self.shell.apply_filter(f"({old}) && {test}" if old else test)

    def action_column(self) -> None:
        if name := self.fields.node and self.browser.column_name(self.fields.node):
            self.list.toggle_column(name)
        else:
            self.shell.say(NO_FIELD)

    def action_details(self) -> None:
        if self._tree:
            self.app.push_screen(Sheet("Details", self._details(has_room=True)))

    def action_copy_tree(self) -> None:
        self.shell.copy("\n".join(tree_lines(Terminal(io.BytesIO()), self._tree)) if self._tree else "")

    def action_zoom(self) -> None:
        self.zoom(None if self.is_zoomed else next(pane for pane in self.panes if pane.is_active))

    # Marks and times.

    def action_mark(self) -> None:
        if (message := self.list.message) is not None:
            self.list.marks ^= {message}
            self.list.action_move(1)

    def action_unmark(self) -> None:
        self.list.marks.clear()
        self.list.refresh()

    def action_marked(self) -> None:
        self.push(
            View(Listing(sorted(self.list.marks)), "Marked messages", "No message is marked: m marks one.")
        )

    def action_compare(self) -> None:
        """Compare the two marked messages, or the only one with the message under the cursor."""
        marks, here = self.list.marks, self.list.message
        ids = sorted(marks | {here} if len(marks) == 1 and here is not None else marks)
        if len(ids) != 2:
            advice = "u unmarks all" if len(ids) > 2 else "m marks one"
            self.shell.say(f"Mark two messages to compare them; {len(marks):,} marked so far, and {advice}")
            return
        block = self.browser.block(np.array(ids))
        pair = []
        for message, line, caption in zip(block, block.lines(), self.browser.captions.of(block), strict=True):
            name = COPY_OF + caption.copied if caption.copied else line.name
            name = name if self.size.width >= WIDE else short_name(name)
            heading = (f"Packet {self.list.packet(line)}", name, self.clock.text(line.time).strip())
            pair.append(Compared(heading, zoned_tree(message.tree(), self.clock.zone)))
        self.app.push_screen(Sheet("Compare", comparison_lines(pair, self.size.width - 3)))

    def action_reference(self) -> None:
        if (line := self.list.line) and line.time is not None:
            self.clock.reference = (line.packet, line.time)
            self.clock.is_relative = True
            self.list.refresh()
