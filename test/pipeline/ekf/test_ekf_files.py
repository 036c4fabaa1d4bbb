"""From a file of robot_localization's to our own parameters."""

import pytest
import yaml
from scipy.stats import chi2

from tsf_ros.parameters import ParameterError, unknown_parameter
from tsf_ros.pipeline import NavigationPipeline
from tsf_ros.pipeline.ekf.plan import plan_from
from tsf_ros.pipeline.files.gather import gather_parameters


@pytest.fixture
def read(tmp_path):
    def run(*files, node="navigation_node"):
        paths = [tmp_path / f"{index}.yaml" for index in range(len(files))]
        for path, sections in zip(paths, files, strict=True):
            tree = {name: {"ros__parameters": values} for name, values in dict(sections).items()}
            path.write_text(yaml.safe_dump(tree, sort_keys=False))
        known = NavigationPipeline.parameter_names()
        values, warnings = gather_parameters(paths, [], node, known, reads_ekf=True)
        return plan_from(values), " ".join(warnings)

    return run


@pytest.fixture
def dual(source):
    local = source("odom0", "odom", "vx vy") | source("imu0", "imu/data", "yaw vyaw")
    navsat = {"magnetic_declination_radians": 0.1, "yaw_offset": 0.5, "frequency": 5.0}
    return {
        "ekf_odom": local | source("odom1", "lidar", "x y", differential=True),
        "ekf_map": local | source("odom1", "odometry/gps", "x y") | {"world_frame": "map"},
        "navsat_transform": navsat | {"wait_for_datum": True, "datum": [48.0, 6.0, 0.25]},
    }


@pytest.mark.parametrize("name", ["ekf_node", "/robot/ukf", "/**", "/**/ekf_filter_node"])
def test_a_filter_is_found_under_any_name(read, source, name):
    plan, warnings = read({"amcl": {"alpha1": 0.2}, name: source("odom0", "odom", "vx vyaw")})
    assert plan.values["sensors.odom0.fields"] == "vx vyaw"
    assert (plan.values["world_frame"], plan.values["frequency"]) == ("odom", 30)
    assert not any([warnings, plan.notices, plan.values["use_wheels"], plan.values["use_gyro"]])


def test_our_own_section_is_read_alone(read, source):
    plan, _ = read({"ekf": source("odom0", "odom", "vx"), "navigation_node": {"max_delay": 2.0}})
    assert plan.values == {"max_delay": 2.0}


@pytest.mark.parametrize("node", ["navigation_node", "ekf_map"])
def test_two_filters_and_navsat_transform_are_joined(read, dual, node):
    plan, warnings = read(dual, node=node)
    assert (plan.is_dual, plan.local_may_run, warnings) == (True, node == "ekf_map", "")
    assert [line.split()[0] for line in plan.sources] == ["odom0", "odom1", "imu0", "local_odom1"]
    assert plan.values["use_gps"]
    assert "sensors.odom1.class" not in plan.values
    assert (plan.values["world_frame"], plan.values["frequency"]) == ("map", 30)


def test_the_declination_is_added_as_in_its_code_and_that_is_said(read, dual):
    plan, _ = read(dual)
    assert plan.values["sensors.imu0.yaw_offset"] == pytest.approx(0.6)
    assert plan.values["datum"] == (48, 6, 0)
    assert plan.values["datum_yaw"] == pytest.approx(0.85)
    assert "magnetic north 5.7° west of true north" in plan.notices[0]


def test_navsat_transform_may_have_a_file_of_its_own(read, dual):
    navsat = {"navsat_transform": dual.pop("navsat_transform")}
    assert read(dual, navsat)[0].values["use_gps"]
    alone = read(dual)[0].values  # then it may still be running
    assert (alone["use_gps"], alone["sensors.odom1.topic"]) == (False, "odometry/gps")


def test_a_node_with_the_local_filters_name_is_that_alone(read, dual):
    plan, warnings = read(dual, node="ekf_odom")
    assert (plan.is_dual, plan.values["use_gps"]) == (False, False)
    assert "one node that is named /ekf_map does the work of both" in warnings
    with pytest.raises(ParameterError, match="take this node out"):
        read(dual, node="navsat_transform")


def test_a_choice_among_unrelated_filters_is_said(read, source):
    one = source("odom0", "odom", "vx")
    plan, warnings = read({"a": one, "b": one | source("imu0", "imu", "vyaw")})
    assert plan.imu_topic == "imu"
    assert "reading /b, and not /a" in warnings


def test_names_without_effect_get_one_notice_and_a_typo_its_own(read, source):
    idle = {"process_noise_covariance": [0.1] * 225, "use_control": False, "odom0_queue_size": 2}
    plan, warnings = read({"ekf": source("odom0", "odom", "vx") | idle | {"two_d_mod": True}})
    (notice,) = plan.notices
    assert "no effect here: odom0_queue_size, process_noise_covariance, use_control;" in notice
    assert "two_d_mod; did you mean two_d_mode?" in warnings


@pytest.mark.parametrize("name", ["use_control", "odometry0", "gps_frame", "debug"])
def test_no_hint_is_given_for_a_name_that_is_not_close(name):
    assert "mean" not in unknown_parameter(name, NavigationPipeline.parameter_names())


def test_a_gap_ends_the_numbering(source):
    plan = plan_from(source("odom0", "a", "vx") | source("odom2", "b", "vx"))
    assert len(plan.sources) == 1
    assert plan.notices[0] == "odom2 is not read, as there is no odom1 before it"


def test_the_first_marked_gyro_moves_the_filter(source):
    plan = plan_from(
        source("imu0", "compass", "roll pitch yaw", relative=True)
        | source("imu1", "a", "vpitch ax")
        | source("imu2", "b", "vyaw")
    )
    assert (plan.imu_topic, plan.values["use_gyro"], plan.values["use_accel"]) == ("a", True, True)
    assert plan.values["sensors.imu0.fields"] == "yaw"
    assert plan.values["sensors.imu2_gyro.topic"] == "b"


@pytest.mark.parametrize(("threshold", "gate"), [(5, chi2.cdf(25, 2)), (0.5, 0.999), (1e300, 1)])
def test_a_threshold_is_a_mahalanobis_distance(source, threshold, gate):
    values = plan_from(source("pose0", "p", "x y", rejection_threshold=threshold)).values
    assert values["sensors.pose0.pose_gate"] == pytest.approx(gate, abs=1e-10)


def test_our_own_names_win(source):
    given = source("odom0", "odom", "x y z vx") | {"two_d_mode": True, "use_mag": True}
    values = plan_from(given | {"sensors.odom0.topic": "other"}).values
    assert values["sensors.odom0.fields"] == "x y vx"
    assert (values["use_mag"], values["sensors.odom0.topic"]) == (True, "other")


@pytest.mark.parametrize(
    ("frames", "world"), [({"odom_frame": "map"}, "map"), ({"tf_prefix": "r1"}, "r1/odom")]
)
def test_unusual_frames(make_bench, source, frames, world):
    bench = make_bench(model=NavigationPipeline, **source("odom0", "odom", "vx"), **frames)
    assert bench.pipeline.world == world


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"odom0": "two words"}, "odom0 is no valid topic name"),
        ({"odom0_config": "true"}, "odom0_config must be a list of 15"),
        ({"odom0_config": [True, "x"]}, "odom0_config must be a list of 15"),
        ({"odom0_relative": 3}, "odom0_relative must be true or false"),
        ({"navsat_transform.wait_for_datum": True, "navsat_transform.datum": 4}, "latitude"),
    ],
)
def test_a_wrong_value_is_named(source, wrong, cause):
    with pytest.raises(ParameterError, match=cause):
        plan_from(source("odom0", "odom", "vx") | wrong)
