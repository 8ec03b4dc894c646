"""The runner, and one subpackage for each kind of rig."""
