"""The `planner` executable."""

from rpc_ros.nodes.runner import run


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run("planner_node", "PlannerNode", background=True)


if __name__ == "__main__":
    raise SystemExit(main())
