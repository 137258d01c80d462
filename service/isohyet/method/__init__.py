"""The hydrometeorology: pure functions on arrays, in mm, km² and hours."""
