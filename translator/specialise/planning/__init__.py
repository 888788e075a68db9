"""From a profile to a plan of what a unit is to hold."""
