"""Everything that went wrong or looks wrong. docs/adding-a-finding.md shows how to add to it.

Each module of `topics/` declares some kinds of finding, and holds their wording and their detectors.

1. `topic_modules.py` imports them when a command first needs them, and `registry.py` looks up their codes.
2. While the capture is read, `checks.py` gives each batch to the topics' scans, and keeps what they yield.
3. Afterwards, `gather.py` runs the topics' detectors over the `Evidence`, and puts their findings in order.
"""
