"""What starts the nodes: wiring, vehicle files, launch support and `rpc sim`."""
