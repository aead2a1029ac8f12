"""Whether a posterior can be believed."""
