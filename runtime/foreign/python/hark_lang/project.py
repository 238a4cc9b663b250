"""Finds the user's modules, and tells the user's files from others."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder

TYPE_CHECKING = False  # Importing typing would slow the start of every worker.
if TYPE_CHECKING:
    from typing import Any, Callable


class Project:
    def __init__(self, root: str, source: str) -> None:
        self.root = os.path.realpath(root)
        self.working_folder = os.getcwd()
        self.folders = list(dict.fromkeys([self.root, os.path.realpath(source)]))

    def enter(self, worker_modules: set[str]) -> None:
        """Puts the project on the path. A module of the user's wins over one that only the worker has imported."""
        sys.path[:0] = self.folders
        packages = {name.partition(".")[0] for name in worker_modules} - {"hark_lang"}
        shadowed = {name for name in packages if getattr(PathFinder.find_spec(name, self.folders), "origin", None)}
        for name in worker_modules:
            if name.partition(".")[0] in shadowed:
                del sys.modules[name]

    def find(self, module: str, name: str) -> Callable[..., Any]:
        try:
            loaded = import_module(module)
        except ModuleNotFoundError as error:
            if f"{module}.".startswith(f"{error.name}."):
                raise ModuleNotFoundError(self.not_found(module)) from None
            raise
        if not hasattr(loaded, name):
            names = [key for key, value in vars(loaded).items() if callable(value) and not key.startswith("_")]
            listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
            raise ImportError(f"The Python module {module} has no function {name}. It has {listed or 'none'}.")
        found = getattr(loaded, name)
        if not callable(found):
            raise ImportError(f"{name} in {module} is not a function.")
        return found

    def may_have(self, module: str) -> bool:
        """False if the module is missing. It runs no package's __init__.py, as importlib.util.find_spec would."""
        if module in sys.modules:
            return True
        top, *parts = module.split(".")
        specs = (finder.find_spec(top, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
        spec = next(filter(None, specs), None)
        for part in parts:
            if spec is None:
                return False
            if spec.origin and not self.owns(spec.origin):
                return True  # Libraries make up submodules as they load.
            spec = PathFinder.find_spec(part, list(spec.submodule_search_locations or []))
        return spec is not None

    def not_found(self, module: str) -> str:
        places = " or ".join(["the project's folder"] + [self.relative(folder) + "/" for folder in self.folders[1:]])
        return (
            f"There is no Python module {module} in {places}, and {sys.executable} does not have it. "
            "Check the name, or install the package."
        )

    def owns(self, file: str) -> bool:
        inside = any(file.startswith(os.path.join(folder, "")) for folder in self.folders)
        return inside and "site-packages" not in self.relative(file).split("/")

    def relative(self, file: str) -> str:
        return os.path.relpath(file, self.root).replace(os.sep, "/")
