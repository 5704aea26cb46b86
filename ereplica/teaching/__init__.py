"""What the lessons and the explorer draw with."""
