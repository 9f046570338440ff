"""Coverage-guided fuzzers for the parsers. See README.md."""
