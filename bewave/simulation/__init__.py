"""The virtual rig, behind the same protocols as the drivers."""
