"""The `grs_estimator` executable."""

from rpc_ros.nodes.runner import run


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run("estimator_node", "EstimatorNode", background=True)


if __name__ == "__main__":
    raise SystemExit(main())
