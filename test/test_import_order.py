"""The layers of docs/architecture.md, checked on every import statement, even one in a function."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "tsf_ros"

# A part may import from the rows above its own, and not from its neighbours in the row.
LAYERS = (
    ("arrays", "errors", "parameters", "rewindable"),
    ("lie", "geodesy"),
    ("filter", "conventions"),
    ("models",),
    ("kernel",),
    ("fusion",),
    ("screening",),
    ("sensors",),
    ("estimators",),
    ("root",),  # tsf_ros/__init__.py, which hands out the estimators
    ("sim", "calibration"),
    ("study", "pipeline"),
    ("recordings",),
    ("report",),
    ("nodes", "cli"),
    ("demo",),  # runs nodes, then writes a bag and a report as `tsf` does
)
RANKS = {part: rank for rank, row in enumerate(LAYERS) for part in row}
MOST_FILES = 14
ROS_PREFIXES = ("rcl", "rosidl", "ament", "launch", "tf2")
ROS_SUFFIXES = ("_msgs", "_srvs", "_interfaces")


def part_of(name):
    if name.split(".")[:3] == ["tsf_ros", "nodes", "demo"]:  # the demo's command
        return "demo"
    second = [*name.split("."), "__init__"][1]
    is_part = (PACKAGE / second).is_dir() or (PACKAGE / f"{second}.py").is_file()
    return second if is_part and second != "__init__" else "root"


def imported_names(module, source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = module.split(".")[: -node.level] if node.level else []
            home = ".".join(filter(None, [*start, node.module]))
            yield from (f"{home}.{alias.name}" for alias in node.names)


def is_allowed(module, name):
    own, top = part_of(module), name.split(".")[0]
    if top == "tsf_ros":
        return part_of(name) == own or RANKS[part_of(name)] < RANKS[own]
    is_ros = top.startswith(ROS_PREFIXES) or top.endswith(ROS_SUFFIXES)
    return not is_ros or own in ("nodes", "demo")


def offences(module, source):
    names = imported_names(module, source)
    return [f"{module} imports {name}" for name in names if not is_allowed(module, name)]


def circle(sources):
    """Modules that import each other in a ring, if there are any."""
    homes = {module.removesuffix(".__init__"): module for module in sources}
    graph = {
        module: {
            homes.get(name) or homes.get(name.rpartition(".")[0])
            for name in imported_names(module, source)
        }
        for module, source in sources.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.fixture(scope="module")
def sources():
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_text("utf-8")
        for pattern in ("*.py", "*.pyi")
        for path in PACKAGE.rglob(pattern)
    }


def test_every_part_has_a_layer(sources):
    assert set(map(part_of, sources)) == set(RANKS)


def test_imports_keep_to_the_layers_and_only_nodes_import_ros(sources):
    assert [line for module, text in sources.items() for line in offences(module, text)] == []


def test_no_modules_form_a_circle(sources):
    assert circle(sources) == []


def test_a_circle_through_a_type_hint_and_a_package_is_found():
    sources = {
        "p.__init__": "from p.a import A",
        "p.a": "from p import b",
        "p.b": "if TYPE_CHECKING:\n    from p import A",
    }
    assert set(circle(sources)) == set(sources)


def test_every_folder_can_be_seen_at_a_glance():
    files = [path for suffix in ("py", "pyx", "pxi") for path in PACKAGE.rglob(f"*.{suffix}")]
    counts = Counter(path.parent for path in files)
    assert [folder for folder, count in counts.items() if count > MOST_FILES] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("tsf_ros.lie.so3", "from tsf_ros.filter import update"),
        ("tsf_ros.lie.so3", "from ..filter import update"),
        ("tsf_ros.lie.__init__", "from .. import models"),
        ("tsf_ros.models.layout", "from tsf_ros import Estimate"),
        ("tsf_ros.sim.gyro", "import tsf_ros.calibration.allan"),
        ("tsf_ros.cli.main", "from tsf_ros.nodes import runner"),
        ("tsf_ros.nodes.shell", "from tsf_ros.nodes import demo"),
        ("tsf_ros.pipeline.base", "def late():\n    import rclpy"),
        ("tsf_ros.recordings.bags", "from sensor_msgs.msg import Imu"),
    ],
)
def test_an_offence_is_found(module, source):
    assert len(offences(module, source)) == 1
