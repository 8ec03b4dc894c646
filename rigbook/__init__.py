"""Rigbook."""
