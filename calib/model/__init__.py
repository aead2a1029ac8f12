"""A model as a black box: loading it, its fingerprint, its runs and their outputs."""
