"""What the commands do. The names that `isohyet` exports are public; these modules are not."""
