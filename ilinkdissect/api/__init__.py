"""The one entry point for the command line, the viewer and users' programs. See docs/api.md."""
