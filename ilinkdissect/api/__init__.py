"""The public names, for users' programs. See docs/api.md. The commands and the viewer use `engine`."""
