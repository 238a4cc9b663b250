"""Reads secrets as runtime/aws/secret-stores.ts and runtime/aws/lambda/deployed-secrets.ts do."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from .messages import now
from .vault import SecretError

FRESH_FOR = 60_000


class SecretStores:
    def __init__(self, client: Callable[[str], Any]) -> None:
        self._client = cache(client)
        self._readings: dict[str, tuple[str, int]] = {}

    def read(self, name: str) -> str:
        self._readings = {each: reading for each, reading in self._readings.items() if reading[1] > now()}
        if name not in self._readings:
            self._readings[name] = (self._fetch(name), now() + FRESH_FOR)
        return self._readings[name][0]

    def _fetch(self, name: str) -> str:
        is_parameter = name.startswith("/")
        try:
            if is_parameter:
                value = self._client("ssm").get_parameter(Name=name, WithDecryption=True)["Parameter"]["Value"]
            else:
                value = self._client("secretsmanager").get_secret_value(SecretId=name).get("SecretString")
        except Exception as error:
            raise SecretError(_explain(error, "SSM Parameter Store" if is_parameter else "Secrets Manager")) from None
        if value is None:
            raise SecretError("is binary. Store it as text.")
        return value


def _explain(error: Exception, store: str) -> str:
    response: dict[str, dict[str, str]] = getattr(error, "response", None) or {}
    detail = response.get("Error", {})
    code, message = detail.get("Code", type(error).__name__), detail.get("Message", str(error))
    if "NotFound" in code:
        return f"is not in {store}. Create it in the stack's account and region."
    advice = " Add it to secrets in hark.toml, and deploy again." if "AccessDenied" in code else ""
    return f"cannot be read from {store} ({code}: {message}).{advice}"
