"""Plans a question, runs it on a source of messages, and returns the answer with its warnings.

`opening.open_capture` makes an `Engine` for some files. `Engine.messages` streams a selection's messages, and
`tables.ask` makes any of the tables. The commands, the viewer, search and the API are built on these.
"""
