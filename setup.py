"""Build for both colcon and pip.

The metadata is here because Humble's setuptools ignores a [project] table in pyproject.toml.
"""

import re
import shutil
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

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


class BuildExtensions(build_ext):
    """Cython before 0.29.31, as in Ubuntu 22.04, implies `noexcept` but cannot parse the word."""

    def build_extensions(self) -> None:
        from Cython import __version__ as cython_version

        if tuple(map(int, re.findall(r"\d+", cython_version))) < (0, 29, 31):
            for extension in self.extensions:
                extension.sources = [self._without_noexcept(path) for path in extension.sources]
                extension.depends = [self._without_noexcept(path) for path in extension.depends]
        super().build_extensions()

    def _without_noexcept(self, source: str) -> str:
        copy = Path(self.build_temp, source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(Path(source).read_bytes().replace(b") noexcept:", b"):"))
        shutil.copystat(source, copy)  # so that an unchanged source is not compiled again
        return str(copy)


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
    cmdclass={"build_ext": BuildExtensions},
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
