"""Planning and driving among obstacles: fields, maps, tight places and reversing."""
