# `fctx`, and the resources that it holds.

def _new_context(arguments, resources = None, secrets = None, inbox = None):
    thread = hark.tid()
    own = {
        "thread": thread,
        "inbox": thread if inbox == None else inbox,
        # The marker that ends its events has been received.
        "closed": False,
        # The tasks that it has started and not waited for, by id. None is kept until one takes events.
        "tasks": {},
        "opened": {},
    }
    return _record(
        "FlowContext",
        args = arguments,
        inbox = _inbox(own["inbox"]),
        resources = _record("resources", **{"_get_" + name: _resource_getter(own, name) for name in resources or ()}),
        secrets = _record("secrets", **{name: hark.secret(source) for name, source in (secrets or {}).items()}),
        _get_actions = _actions,
        _get_quota = _quota,
        _call = _itself,
        _own = own,
    )

def _in_context(context, body):
    """`current_flow` looks for this function's frame."""
    return hark._finally(body, lambda: _leave(_field(context, "_own")))

def _leave(own):
    listeners = [task for task in own["tasks"].values() if _field(task, "_takes_events")]
    if listeners:
        others = [_field(task, "_future") for task in own["tasks"].values() if not _field(task, "_takes_events")]
        _spawn("close inboxes", _close_later, _pack(listeners), _to_hark(others))

def current_flow():
    return _enclosing(_in_context) or _new_context(_record("args"))

def _make_fctx():
    return current_flow()

def _make_FlowContext():
    return _record("type", name = "FlowContext")

def _own():
    return _field(current_flow(), "_own")

def _itself(context):
    return context

def _quota(context):
    return _record("quota", username = hark._caller())

def resource(open, close = None):
    _check("resource", "open", open, "function")
    _check("resource", "close", close, "function or NoneType")
    return _record("resource", _open = open, _close = close)

def _with_resources(context, wanted, body):
    if not wanted:
        return body()
    name, source = wanted[0]
    own = _field(context, "_own")

    def open():
        made = source if type(source) == "resource" else source(context)
        slot = {"resource": made if type(made) == "resource" else resource(lambda: made)}
        _open_resource(slot)
        own["opened"][name] = slot

    def use():
        hark._shielded(open)
        return _with_resources(context, wanted[1:], body)

    def close():
        if name in own["opened"]:
            _reopen_resources(own)
            slot = own["opened"].pop(name)
            closer = _field(slot["resource"], "_close")
            if closer:
                unwrap(closer() if _arity(closer) == 0 else closer(slot["value"]))

    return hark._finally(use, close)

def _open_resource(slot):
    # While it is being opened, nothing takes it for one that a dead worker left.
    slot["deaths"] = None
    opener = _field(slot["resource"], "_open")
    slot["value"] = unwrap(opener(current_flow()) if _arity(opener) == 1 else opener())
    slot["deaths"] = hark._deaths()

def _reopen_resources(own):
    # A function that has captured `fctx` can be running in another thread, on a copy.
    if own["opened"] and own["thread"] == hark.tid():
        for slot in own["opened"].values():
            if slot["deaths"] not in (None, hark._deaths()):
                hark._shielded(lambda: _open_resource(slot))

def _resource_getter(own, name):
    def get(resources):
        if name not in own["opened"]:
            _refuse("ValueError", "The resource %s is not open. Resources open in the order in which they are listed." % name)
        _reopen_resources(own)
        return own["opened"][name]["value"]

    return get
