"""Acquisition: devices, channels, safety, recording and importers. Knows no rig."""
