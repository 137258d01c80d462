"""Observed storms: their depth-area-duration tables, maximization and transposition."""
