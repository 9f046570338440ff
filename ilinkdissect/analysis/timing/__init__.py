"""Where a request's time went, and whether that cost it a race. docs/latency.md has the method."""
