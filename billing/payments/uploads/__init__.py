"""Payment files as staff send them in: each try at one, and its mapping."""
