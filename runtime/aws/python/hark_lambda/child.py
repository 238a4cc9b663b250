"""Keeps a worker for the user's functions, and turns whatever becomes of it into a result."""

from __future__ import annotations

import json
import os
import sys

from .messages import compact, now
from .process import Died, Process

VERSION = f"python{sys.version_info.major}.{sys.version_info.minor}"


class Child:
    def __init__(self, asset: str) -> None:
        """`asset` is the folder that lib/python-package.ts lays out."""
        with open(os.path.join(asset, "layout.json"), encoding="utf-8") as file:
            layout: dict[str, str] = json.load(file)
        root, source = (os.path.join(asset, layout[name]) for name in ("root", "source"))
        self._command = [sys.executable, "-u", os.path.join(asset, "worker", "hark_worker.py"), root, source]
        self._folder = root if os.path.isdir(root) else asset
        self._env = _environment(asset)
        self._process = self._start()
        self._ready = False

    def prepare(self, deadline: int) -> None:
        """Replaces a worker that has died, and waits for it to start, so that neither is held against a call."""
        if not self._process.is_alive():
            self._process.kill()
            self._process, self._ready = self._start(), False
        if not self._ready:
            self._ready = self._process.read_line(deadline) is not None

    def call(self, request: bytes, timeout: int) -> bytes:
        """Takes a ForeignCall and gives a ForeignResult, both in JSON."""
        process, deadline = self._process, now() + timeout
        process.send(request)
        try:
            while (line := process.read_line(deadline)) == b"running":
                pass
            if line is None:
                return compact({"kind": "timeout", "output": process.kill(), "after": timeout}).encode()
            if not (line.startswith(b'{"kind":') and line.endswith(b"}")):
                raise process.died("sent a reply that is not JSON")
            return line
        except Died as death:
            return compact({"kind": "lost", "cause": str(death)}).encode()

    def _start(self) -> Process:
        return Process(self._command, self._folder, self._env)


def _environment(asset: str) -> dict[str, str]:
    """The worker finds the project's dependencies first, and then what Lambda offers: its layers, and boto3."""

    def search_path(own: list[str], inherited: list[str]) -> str:
        folders = [os.path.join(asset, folder) for folder in own]
        return os.pathsep.join([*filter(os.path.isdir, folders), *filter(None, inherited)])

    inherited = [folder for folder in sys.path if os.path.realpath(folder) != os.path.realpath(asset)]
    return {
        **os.environ,
        "PYTHONPATH": search_path(["site-packages", f"layer/python/lib/{VERSION}/site-packages"], inherited),
        "PATH": search_path(["site-packages/bin", "layer/bin"], [os.environ.get("PATH", "")]),
        "LD_LIBRARY_PATH": search_path(["layer/lib"], [os.environ.get("LD_LIBRARY_PATH", "")]),
    }
