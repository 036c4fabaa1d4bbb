from pathlib import Path

import pytest

from tsf_ros import ParameterError
from tsf_ros.pipeline import AttitudePipeline
from tsf_ros.pipeline.files.gather import gather_parameters


def section(name, values):
    return f"'{name}': {{ros__parameters: {{{values}}}}}\n"


@pytest.fixture
def gather(tmp_path):
    def run(text, *overrides):
        (tmp_path / "p.yaml").write_text(text)
        return gather_parameters([tmp_path / "p.yaml"], overrides, "attitude_node", ["gain", "on"])

    return run


@pytest.mark.parametrize(
    "text",
    [
        section("/**", "gain: 1"),
        section("imu_filter", "gain: 1, use_sim_time: true"),
        "robot:\n  " + section("attitude_node", "gain: 1"),
        section("/**/attitude_node", "gain: 1") + section("/**", "gain: 2"),
        section("/**/attitude_node", "gain: 1") + section("/**/spacecraft_node", "gain: 2"),
        section("/**", "gain: 1") + section("spacecraft_node", "gain: 2"),
        section("imu_filter", "gain: 1") + section("camera", "fps: 30"),
        section("imu_filter", "gain: 1") + section("camera", "fps: 30, gain: 8, width: 640"),
    ],
)
def test_the_right_section_is_found(gather, text):
    assert gather(text) == ({"gain": 1}, [])


def test_the_command_line_wins_and_a_strange_name_is_reported(gather):
    values, (warning,) = gather(section("/**", "gain: 1, gian: 3"), ("gain", "[1, 2]"))
    assert values == {"gain": [1, 2]}
    assert "gian; did you mean gain?" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no ros__parameters"),
        ("node: {gain: 1}", "no ros__parameters"),
        ("a: [", "not valid YAML"),
        (section("a", "gain: 1") + section("b", "gain: 2"), "could mean /a or /b"),
        (section("spacecraft_node", "gain: 1"), "nothing for attitude_node"),
        (section("camera", "fps: 30, gain: 8, width: 640"), "only for /camera"),
    ],
)
def test_a_file_that_cannot_be_meant_is_refused(gather, text, cause):
    with pytest.raises(ParameterError, match=cause):
        gather(text)


@pytest.mark.parametrize("name", ["attitude.yaml", "spacecraft.yaml"])
def test_the_shipped_files_set_only_known_parameters(name):
    path = Path(__file__).resolve().parents[3] / "config" / name
    values, warnings = gather_parameters(
        [path], [], AttitudePipeline.NODE_NAME, AttitudePipeline.parameter_names()
    )
    assert values
    assert not warnings
