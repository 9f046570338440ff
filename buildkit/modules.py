"""The modules that the build treats specially, by their names inside the package."""

from buildkit.recipe import Recipe

# These are compiled. Each of them imports `cython`, and no other module does.
HOT = (
    "analysis.lookup.prefilter",
    "analysis.lookup.samples",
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
    "analysis.orders.tables",
    "analysis.orders.trades",
    "analysis.sessions.repeats",
    "analysis.sessions.runs",
    "decode.cells",
    "decode.credentials.suspects",
    "decode.fix.walker",
    "decode.pivot",
    "decode.prefilter.by_key",
    "decode.prefilter.by_range",
    "decode.rules",
    "decode.sbe.direct_columns",
    "decode.sbe.misfits",
    "decode.sbe.walker",
    "decode.spelling",
    "decode.values",
    "decode.walk",
    "export.csv_rows",
    "native.dates",
    "native.keymap",
    "native.rows",
    "native.text",
    "results.arrow_builder",
    "results.json_lines",
    "sources.text.plain_lines",
    "store.gather",
    "wire.chunk",
    "wire.containers.erf",
    "wire.containers.pcap",
    "wire.containers.pcapng",
    "wire.fast_lanes",
    "wire.framing.directions",
    "wire.framing.fix_frames",
    "wire.framing.framer",
    "wire.framing.sbe_frames",
    "wire.links.hardware",
    "wire.links.unwrapper",
    "wire.tcp.reassembler",
    "wire.tcp.streams",
    "wire.tcp.waiting",
)

# The upper-case integers of these, at the top level or in a class, become C constants in hot modules.
CONSTANTS = (
    "analysis.lookup.columns",
    "analysis.orders.columns",
    "analysis.sessions.columns",
    "decode.columns",
    "decode.fix.tags",
    "decode.spans",
    "native.constants",
    "schema.roles",
    "wire.columns",
)

# The functions of these become inline C in the hot modules that import them.
INLINE = (
    "decode.fix.tags",
    "decode.spans",
    "native.octets",
    "schema.role_lookup",
    "wire.protocols",
    "wire.stream_numbers",
)

RECIPE = Recipe("ilinkdissect", HOT, CONSTANTS, INLINE)
