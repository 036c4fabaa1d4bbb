"""Build for both colcon and pip.

The metadata is here because Humble's setuptools ignores a [project] table in pyproject.toml.
"""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup

PACKAGE = "tsf_ros"
ROOT = Path(__file__).resolve().parent  # colcon's --symlink-install runs a link to this file
MANIFEST = ElementTree.parse(ROOT / "package.xml")
ROS_WHEELS = (ROOT / "environment" / "kilted.txt").read_text().splitlines()

# Packing three-vectors into pairs of lanes costs more than it saves.
OPTIMISED = ["-O3", "-fno-wrapv", "-fno-math-errno", "-fno-tree-slp-vectorize"]
KERNEL = Extension(
    "tsf_ros.kernel.core",
    sources=["tsf_ros/kernel/core.pyx"],
    depends=sorted(glob("tsf_ros/kernel/**/*.pxi", recursive=True)),
    extra_compile_args=OPTIMISED,
)
TRAVEL_BANK = Extension(
    "tsf_ros.sensors.travel.bank",
    sources=["tsf_ros/sensors/travel/bank.pyx"],
    define_macros=[("CYTHON_CCOMPLEX", "0")],  # C's own complex product checks for infinities
    extra_compile_args=OPTIMISED,
)

setup(
    name=PACKAGE,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"], "": ["*.pyi"]},
    ext_modules=[KERNEL, TRAVEL_BANK],
    # Options of Cython's build_ext; the first keeps the generated C out of the source tree.
    options={"build_ext": {"cython_c_in_temp": True, "cython_directives": {"language_level": 3}}},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", sorted(glob("launch/*.launch.py"))),
        (f"share/{PACKAGE}/config", sorted(glob("config/*.*"))),
    ],
    entry_points={
        "console_scripts": [
            "attitude_node = tsf_ros.nodes.attitude:main",
            "navigation_node = tsf_ros.nodes.navigation:main",
            "robot_node = tsf_ros.nodes.robot:main",
            "spacecraft_node = tsf_ros.nodes.spacecraft:main",
            "tsf = tsf_ros.cli.main:main",
            "vehicle_node = tsf_ros.nodes.vehicle:main",
        ],
    },
    python_requires=">=3.10",
    install_requires=[
        "allantools",
        "backports.zstd; python_version < '3.14'",
        "lz4",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pyproj",
        "pyyaml",
        "rosbags>=0.11.9,<0.12",
        "scipy>=1.8",
        "tqdm",
        "transforms3d",
    ],
    extras_require={
        "bench": ["ahrs", "filterpy", "python-ins", "vqf"],
        "dask": ["dask[distributed]"],
        "ros": [line for line in ROS_WHEELS if not line.startswith("#")],
        "test": ["hypothesis", "pytest"],
    },
    zip_safe=False,
)
