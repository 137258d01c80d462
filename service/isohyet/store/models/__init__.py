"""The tables, by subject. Migrations create them; a test holds the two equal."""
