"""Likelihoods learned from runs, and draws from the posteriors that they give."""
