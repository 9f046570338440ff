"""Search many files at once, and answer as one process would that read them all in order.

Workers read one file each, and return a summary of it (`task`). `dispatch` hands out the files: again where
IDs were learnt too late, and in groups where `coverage` shows a message to be split between them. `archive`
puts the summaries together. `shortlist` is then the engine's source: it reads the few files that matter,
with the summaries standing in for the rest.
"""
