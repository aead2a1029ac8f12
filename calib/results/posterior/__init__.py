"""What is worked out from a fit, and said about it."""
