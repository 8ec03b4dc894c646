"""One emulator for each driver, in a module named after the driver."""
