"""Plays Lambda's Python runtime. instance.ts describes the protocol."""

import json
import os
import sys
import time
from importlib import import_module
from types import SimpleNamespace

real_time_ns = time.time_ns
request = {"clockAhead": 0}
time.time_ns = lambda: real_time_ns() + request["clockAhead"] * 1_000_000

sys.path[0] = os.environ["LAMBDA_TASK_ROOT"]
module, _, name = os.environ["_HANDLER"].rpartition(".")
handler = getattr(import_module(module), name)
context = SimpleNamespace(get_remaining_time_in_millis=lambda: request["deadline"] - real_time_ns() // 1_000_000)
replies = open(3, "w", closefd=False)


def reply(message):
    sys.stdout.flush()
    print(json.dumps(message), file=replies, flush=True)


reply({})
for line in open(3, "rb"):
    request = json.loads(line)
    try:
        reply({"result": handler(request["event"], context)})
    except Exception as error:
        reply({"error": f"{type(error).__name__}: {error}"})
