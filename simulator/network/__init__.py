"""What the two network models share: Atlanta and partner therapy."""
