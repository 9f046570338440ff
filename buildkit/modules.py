"""The modules that the build treats specially, by their names inside the package."""

from buildkit.recipe import Recipe

# These are compiled. Each of them imports `cython`, and no other module does.
HOT = (
    "analysis.book",
    "analysis.directory",
    "analysis.fill_search",
    "analysis.history",
    "analysis.ledger",
    "analysis.linker",
    "analysis.lists",
    "analysis.mass_actions",
    "analysis.names",
    "analysis.parties",
    "analysis.refusals",
    "analysis.requests",
    "analysis.sessions.repeats",
    "analysis.sessions.runs",
    "analysis.sessions.stream_ends",
    "analysis.sieve",
    "analysis.trades",
    "capture.plain_lines",
    "dialects.cells",
    "dialects.fix_walk",
    "dialects.glance",
    "dialects.json_lines",
    "dialects.misfits",
    "dialects.pivot",
    "dialects.rules",
    "dialects.sbe_walk",
    "dialects.screen",
    "dialects.shortcut",
    "dialects.spelling",
    "dialects.suspects",
    "dialects.values",
    "dialects.walk",
    "export.csv_rows",
    "native.dates",
    "native.keymap",
    "native.rows",
    "native.text",
    "records.arrow_builder",
    "store.gather",
    "wire.chunk",
    "wire.directions",
    "wire.erf",
    "wire.express",
    "wire.fix_frames",
    "wire.framer",
    "wire.hardware",
    "wire.links",
    "wire.pcap",
    "wire.pcapng",
    "wire.sbe_frames",
    "wire.streams",
    "wire.tcp",
    "wire.waiting",
)

# The upper-case integers of these, at the top level or in a class, become C constants in hot modules.
CONSTANTS = (
    "analysis.layout",
    "analysis.sessions.columns",
    "dialects.layout",
    "native.layout",
    "wire.layout",
)

# The functions of these become inline C in the hot modules that import them.
INLINE = ("native.octets",)

RECIPE = Recipe("ilinkdissect", HOT, CONSTANTS, INLINE)
