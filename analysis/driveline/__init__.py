"""The strength, load and efficiency of a mill's drive line."""
