"""The interactive viewer, on Textual. It draws in the terminal's own colours, so it suits any background."""
