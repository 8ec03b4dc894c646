"""Profilometer exports."""
