"""What the emulators of SCPI instruments share."""
