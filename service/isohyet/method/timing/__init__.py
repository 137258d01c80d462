"""The design storm in time: the order of its increments, its steps, and the critical order."""
