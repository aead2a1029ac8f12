"""Finding the observations in a table of targets, as agencies and modellers lay them out."""
