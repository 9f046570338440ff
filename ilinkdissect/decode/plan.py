"""Which fields a walk looks for, worked out once so that the walkers pass over the rest."""

from collections.abc import Collection, Mapping

import numpy as np

from ilinkdissect.decode.catalog import Catalog

END = -1


class Plan:
    def __init__(
        self,
        catalog: Catalog,
        slots: Mapping[int, int] | None,
        spans: Collection[int] = (),
        checks_lengths: bool = False,
        checks_text: bool = False,
    ) -> None:
        """`slots` gives each wanted row of the catalog its column in a pivot; None wants everything.

        A slot in `spans` is followed by one that tells where its text is.
        """
        self.is_everything = slots is None
        self.checks_lengths, self.checks_text = checks_lengths, checks_text
        wanted = dict.fromkeys(range(len(catalog.fields)), 0) if slots is None else slots
        self.slots = np.full(len(catalog.fields), -1, np.int64)
        self.slots[list(wanted)] = list(wanted.values())
        self.has_span = np.zeros(max(wanted.values(), default=0) + 1, np.int64)
        self.has_span[[slot for slot in spans if slot < len(self.has_span)]] = 1
        # For each template a list of rows that ends in END. A group is followed by such a list of its own.
        steps = [END]
        self.first_step = np.zeros(max(catalog.templates, default=0) + 1, np.int64)
        for template, roots in catalog.roots.items():
            self.first_step[template] = len(steps)
            trailing = [row for row in roots if row in catalog.trailing]
            steps += [row for row in roots if row in wanted and row not in catalog.trailing]
            members = {row: [m for m in catalog.members.get(row, ()) if m in wanted] for row in trailing}
            if checks_lengths or any(row in wanted or members[row] for row in trailing):
                for row in trailing:
                    steps += [row, *members[row], END] if row in catalog.members else [row]
            steps.append(END)
        self.steps = np.array(steps, np.int64)
