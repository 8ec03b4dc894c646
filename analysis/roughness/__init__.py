"""Filters and parameters of a surface profile. Heights are equally spaced, NaN at dropouts."""
