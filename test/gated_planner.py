"""The planner node, as slow as a test wants: no plan ends while the file `hold` exists."""

import pathlib
import time

from rpc_ros.nodes import planner, planner_node

route, on_replan = planner_node.route, planner_node.PlannerNode._on_replan


def gated(*arguments, **options):
    print("PLANNING", flush=True)
    path = route(*arguments, **options)
    while pathlib.Path("hold").exists():
        time.sleep(0.02)
    return path


def noted(node, message):
    on_replan(node, message)
    print("ASKED", flush=True)


if __name__ == "__main__":
    planner_node.route, planner_node.PlannerNode._on_replan = gated, noted
    raise SystemExit(planner.main())
