import json
import os
from base64 import b64encode
from urllib.parse import quote_plus

kept = []


def measure(value):
    return len(value["nested"][0].encode())


def recall():
    return kept[-1] if kept else None


def spill(value):
    kept.append(value)
    print("python prints", value)
    encoded = [json.dumps(value)[1:-1], quote_plus(value), repr(value.encode())[2:-1], b64encode(value.encode()).decode()]
    # Large enough to be kept in a blob.
    return {"plain": f"dsn {value}", "encoded": encoded, value: f"{value} " * 2000}


def quote(value):
    raise PermissionError(f"refused {value!r}")


def die(value):
    print("dying with", value)
    os._exit(1)
