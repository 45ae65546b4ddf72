"""Audits a user's estimator or defense. This file stays empty, so that a child starts quickly."""
