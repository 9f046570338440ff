"""The command line. It reaches captures only through the API, and imports that only when it must."""
