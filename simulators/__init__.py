"""Physical models, and device emulators that speak the real wire protocols."""
