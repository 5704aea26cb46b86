"""What follows an alarm: which way, by how much, since when, and whether to believe it."""
