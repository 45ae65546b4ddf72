"""A model split between the parties, what each defense leaks, and the attacks on that."""
