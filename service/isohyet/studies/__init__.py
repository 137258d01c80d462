"""The study file, and one package for each kind of study."""
