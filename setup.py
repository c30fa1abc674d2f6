"""For pip: builds the library and the virtual radio with CMake, and puts them in the package."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

ROOT = Path(__file__).resolve().parent


def cmake(*arguments):
    try:
        subprocess.run(["cmake", *arguments], check=True)
    except (OSError, subprocess.CalledProcessError) as cause:
        raise CompileError(
            f"{cause}; on Debian, './run --version' in a clone installs what the build needs"
        ) from None


class BuildLibrary(build_ext):
    def run(self):
        build = ROOT / "build-pip"
        package = Path(self.build_lib) / "harqlink"
        cmake("-S", ROOT, "-B", build, "-G", "Ninja", "-DHARQLINK_TESTS=OFF")
        cmake("--build", build, f"-j{os.cpu_count()}", "--target", "harqlink_shared", "harqsim")
        (package / "modules").mkdir(parents=True, exist_ok=True)
        for name in ("libharqlink.so.0", "modules/libharqsim.so"):
            shutil.copy(build / name, package / name)


setup(
    version=re.search(r"project\(harqlink VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1],
    ext_modules=[Extension("harqlink.libharqlink", [])],
    cmdclass={"build_ext": BuildLibrary},
    options={"build": {"build_base": "build-pip/setuptools"}},
)
