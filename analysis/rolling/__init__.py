"""Friction force in the roll gap from the current and speed of a DC mill drive."""
