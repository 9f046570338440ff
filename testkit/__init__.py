"""Synthetic iLink traffic for the samples, tests and benchmarks. Nothing here imports ilinkdissect."""
