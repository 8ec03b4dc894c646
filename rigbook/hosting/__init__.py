"""Runs in processes of their own, which any console can follow, answer and stop."""
