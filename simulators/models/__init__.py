"""One physical model for each rig, in a module named after the rig."""
