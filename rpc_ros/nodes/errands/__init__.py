"""How a path gets to the nodes: on a topic, as an action, or by driving it."""
