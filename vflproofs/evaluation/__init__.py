"""Trained models on real tables."""
