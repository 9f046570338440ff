"""The command line. It reaches captures through `engine`, which it imports only when a command runs."""
