"""What a Python function can ask of Hark."""

from __future__ import annotations


class Context:
    """The call that a function is serving."""

    # A process runs one call at a time, so the threads that a function starts see its context too.
    current: Context | None = None

    def __init__(self, session: str, thread: int, attempt: int, idempotency_key: str) -> None:
        self.session = session
        self.thread = thread
        self.attempt = attempt
        self.idempotency_key = idempotency_key

    def __repr__(self) -> str:
        return f"Context({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def context() -> Context:
    """The session, thread, attempt and idempotency key of the call that is running."""
    if Context.current is None:
        raise RuntimeError("context() works only while Hark is calling your function. Call it inside that function.")
    return Context.current
