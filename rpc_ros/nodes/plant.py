"""The `plant` executable."""

from rpc_ros.nodes.runner import run


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run("plant_node", "PlantNode")


if __name__ == "__main__":
    raise SystemExit(main())
