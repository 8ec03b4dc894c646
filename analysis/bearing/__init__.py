"""Rolling bearings: geometry, vibration levels, diagnosis and mounting."""
