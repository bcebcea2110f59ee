"""The one setting that setup.cfg cannot state: all the packages that are found, and instances/ as one more."""

from setuptools import find_packages, setup

SHIPPED = "orgdt.examples.instances"

setup(packages=[*find_packages(include=["orgdt", "orgdt.*"]), SHIPPED], package_dir={SHIPPED: "instances"})
