"""Inputs: files, pipes, compression, logs, and merging them by time."""
