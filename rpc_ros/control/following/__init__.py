"""Following one path: its legs, their corners, and what a step finds on them."""
