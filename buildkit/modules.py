"""The modules that the build treats specially, by their names inside the package."""

from buildkit.recipe import Recipe

# These are compiled. Each of them imports `cython`, and no other module does.
HOT = (
    "analysis.orders.tables",
    "analysis.orders.directory",
    "analysis.orders.fill_search",
    "analysis.orders.history",
    "analysis.orders.ledger",
    "analysis.orders.linker",
    "analysis.orders.lists",
    "analysis.orders.mass_actions",
    "analysis.orders.names",
    "analysis.orders.parties",
    "analysis.orders.refusals",
    "analysis.orders.requests",
    "analysis.sessions.repeats",
    "analysis.sessions.runs",
    "analysis.lookup.stream_ends",
    "analysis.lookup.prefilter",
    "analysis.orders.trades",
    "sources.text.plain_lines",
    "decode.cells",
    "decode.fix.walker",
    "decode.prefilter.by_key",
    "results.json_lines",
    "decode.sbe.misfits",
    "decode.pivot",
    "decode.rules",
    "decode.sbe.walker",
    "decode.prefilter.by_range",
    "decode.sbe.direct_columns",
    "decode.spelling",
    "decode.credentials.suspects",
    "decode.values",
    "decode.walk",
    "export.csv_rows",
    "native.dates",
    "native.keymap",
    "native.rows",
    "native.text",
    "results.arrow_builder",
    "store.gather",
    "wire.chunk",
    "wire.framing.directions",
    "wire.containers.erf",
    "wire.fast_lanes",
    "wire.framing.fix_frames",
    "wire.framing.framer",
    "wire.links.hardware",
    "wire.links.unwrapper",
    "wire.containers.pcap",
    "wire.containers.pcapng",
    "wire.framing.sbe_frames",
    "wire.tcp.streams",
    "wire.tcp.reassembler",
    "wire.tcp.waiting",
)

# The upper-case integers of these, at the top level or in a class, become C constants in hot modules.
CONSTANTS = (
    "analysis.orders.columns",
    "analysis.sessions.columns",
    "decode.columns",
    "native.constants",
    "wire.columns",
)

# The functions of these become inline C in the hot modules that import them.
INLINE = ("native.octets",)

RECIPE = Recipe("ilinkdissect", HOT, CONSTANTS, INLINE)
