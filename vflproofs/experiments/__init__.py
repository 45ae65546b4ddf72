"""Attacks and defenses on real tables."""
