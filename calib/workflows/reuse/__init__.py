"""Runs made before or elsewhere: what they are worth, and taking them into a fit."""
