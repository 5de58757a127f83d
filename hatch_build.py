"""Compiles the C kernel at install. Without a compiler the wheel is pure Python, and slower."""

import re
import runpy
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        building = runpy.run_path(str(Path(self.root, "tasks/setsweep_tasks/kernels/building.py")))
        is_editable = version == "editable"
        folder = building["SOURCES"] if is_editable else Path(self._scratch.name)
        try:
            files, failures = building["build"](folder)
        except OSError as reason:
            self.app.display_warning(f"The C kernel was not built: {reason}")
            return
        if failures:
            self.app.display_warning(building["describe"](failures))
        if not is_editable:
            if any(file.suffix == ".so" for file in files):
                # ctypes loads the libraries, so they fit every Python.
                platform = re.sub(r"\W", "_", sysconfig.get_platform())
                build_data.update(pure_python=False, tag=f"py3-none-{platform}")
            for file in files:
                build_data["force_include"][str(file)] = f"setsweep_tasks/kernels/c/{file.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
