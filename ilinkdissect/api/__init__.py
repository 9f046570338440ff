"""The one entry point for the command line, the viewer and users' programs. docs/api.md lists what is public."""
