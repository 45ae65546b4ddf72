"""Runs a user's functions. This file stays empty, so that a child process starts quickly."""
