"""From measurements and commands to a model with bounds. It knows no path."""
