"""What the commands do: the only place where the other parts meet."""
