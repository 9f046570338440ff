"""TCP reassembly: segments in, each stream's bytes out, once and in order."""
