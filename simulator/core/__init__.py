"""What any compiled model may use."""
