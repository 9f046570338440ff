"""Which fields a walk looks for, worked out once so that the walkers pass over the rest."""

from collections.abc import Collection, Mapping

import numpy as np

from ilinkdissect.decode.catalog import Catalog

END = -1


class Plan:
    """The wanted rows of the catalog, the column (slot) that each goes to, and the steps of an SBE walk."""

    def __init__(
        self,
        catalog: Catalog,
        slots: Mapping[int, int] | None,
        spans: Collection[int] = (),
        checks_lengths: bool = False,
        checks_text: bool = False,
    ) -> None:
        """`slots` gives each wanted row of the catalog its column in a pivot; None wants everything.

        A slot in `spans` is followed by one that tells where its text is. `checks_lengths` notes the messages
        that are too short, and `checks_text` marks unprintable text and the fields that a message lacks.
        """
        self.is_everything = slots is None
        self.checks_lengths = checks_lengths
        self.checks_text = checks_text
        wanted = dict.fromkeys(range(len(catalog.fields)), 0) if slots is None else slots
        self.slots = np.full(len(catalog.fields), -1, np.int64)
        self.slots[list(wanted)] = list(wanted.values())
        self.has_span = np.zeros(max(wanted.values(), default=0) + 1, np.int64)
        self.has_span[[slot for slot in spans if slot < len(self.has_span)]] = 1
        # For each layout a list of rows that ends in END. A group is followed by such a list of its own.
        steps = [END]
        trailing = catalog.trailing
        self.first_step = np.zeros(catalog.layout_count, np.int64)
        for layout, roots in catalog.roots.items():
            self.first_step[layout] = len(steps)
            steps += [row for row in roots if row in wanted and row not in trailing]
            # A group or variable data can be found only by walking all of them that come before it.
            own = [row for row in roots if row in trailing]
            members = {row: [m for m in catalog.members.get(row, ()) if m in wanted] for row in own}
            if checks_lengths or any(row in wanted or members[row] for row in own):
                for row in own:
                    steps.append(row)
                    if row in catalog.members:
                        steps += [*members[row], END]
            steps.append(END)
        self.steps = np.array(steps, np.int64)
