"""The only place where a value stands in for its handle. It follows runtime/foreign/secrets/with-secrets.ts."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

from .messages import compact
from .redaction import Revealed, map_strings, redact
from .spellings import Spellings

SHORTEST_REMEMBERED = 12
MOST_REMEMBERED = 64


class SecretError(Exception):
    """A source's message follows "The secret NAME", and never holds a value."""


class Vault:
    def __init__(self, source: Callable[[str], str]) -> None:
        self._source = source
        # By value, the latest last. The worker can keep a secret from one call, and let it slip in another.
        self._remembered: dict[str, Revealed] = {}

    def reveal(self, call: dict[str, Any]) -> list[Revealed]:
        """Puts the values into a ForeignCall's arguments. The engine has checked the handles that it lists."""
        own = [self._look_up(use["name"], use["handle"]) for use in call.get("secrets", [])]
        if own:
            values = {secret.handle: secret.spellings.value for secret in own}
            handles = re.compile("|".join(map(re.escape, values)))
            call["args"] = map_strings(call["args"], lambda text: handles.sub(lambda found: values[found[0]], text))
        return own

    def conceal(self, result: bytes, own: list[Revealed]) -> bytes:
        """Takes and gives a ForeignResult in JSON."""
        earlier = [each for each in self._remembered.values() if all(it.spellings is not each.spellings for it in own)]
        if not own and not earlier:
            return result
        parsed = json.loads(result)
        redact(parsed, own + earlier)
        return compact(parsed).encode()

    def _look_up(self, name: str, handle: str) -> Revealed:
        try:
            value = self._source(name)
        except SecretError as error:
            raise SecretError(f"The secret {name} {error}") from None
        if not value:
            raise SecretError(f"The secret {name} is empty. Give it a value.")

        known = self._remembered.pop(value, None)
        spellings = known.spellings if known else Spellings(value)
        if len(value) >= SHORTEST_REMEMBERED:
            self._remembered[value] = Revealed(name, spellings)
        if len(self._remembered) > MOST_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]
        return Revealed(name, spellings, handle)
