# `fctx.actions`. Each is one of Hark's own features, with its values converted.

def _actions(context):
    return _record(
        "actions",
        run = _run,
        wait = _wait,
        cancel = _cancel,
        sleep = sleep,
        now = _now,
        send = _send,
        receive = _receive,
        http = _http,
        callback = _callback,
        cached = _cached,
        job = _job,
        call = _call_connector,
    )

def _run(_callee, *positional, **named):
    _check("run", "its first argument", _callee, "function")
    task = _start_task(_callee, positional, named)
    started = _own()["tasks"]
    if started or _field(task, "_takes_events"):
        started[task.id] = task
    return task

def _tasks(caller, tasks):
    tasks = list(tasks) if type(tasks) in ("list", "tuple") else [tasks]
    for task in tasks:
        _check(caller, "a task", task, "task or callback")
    return tasks

def _wait(tasks, timeout = None):
    wanted = _tasks("wait", tasks)
    listeners = [task for task in wanted if _field(task, "_takes_events")]
    if listeners and timeout == None:
        _results([task for task in wanted if not _field(task, "_takes_events")], None)
        for task in listeners:
            _close_inbox(task)
    results = _results(wanted, timeout)
    if timeout == None:
        _forget(wanted)
    return results if type(tasks) in ("list", "tuple") else results[0]

def _cancel(tasks):
    tasks = _tasks("cancel", tasks)
    hark.cancel(_to_hark([_field(task, "_future") for task in tasks]))
    _forget(tasks)

def _forget(tasks):
    started = _own()["tasks"]
    for task in tasks:
        started.pop(task.id, None)

def sleep(duration):
    _check("sleep", "its seconds", duration, "int or float")
    hark.sleep(duration)

def _now():
    return hark.now()

def _inbox(number):
    return _record("inbox", _number = number, _get_send = _sender)

def _sender(inbox):
    return lambda message: _send(inbox, message)

def _channel(number):
    return hark.hash("channel", number)

def _send(inbox, message):
    _check("send", "its address", inbox, "inbox or task")
    hark.send(_channel(_field(inbox.inbox if type(inbox) == "task" else inbox, "_number")), _pack(message))

def _receive(inbox = None, timeout = None, default = None):
    own = _own()
    if inbox != None and inbox != _inbox(own["inbox"]):
        _refuse("ValueError", "A flow receives only from its own inbox. Any other is an address to send to.")
    while True:
        if timeout == None:
            message = hark.receive(_channel(own["inbox"]))
        else:
            found = hark._receive_within(_channel(own["inbox"]), timeout)
            if found == None:
                return default
            message = hark.first(found)
        if message != hark._outlast:
            return _from_hark(message)
        own["closed"] = True

def _act(body):
    result = _attempt(body)
    _reopen_resources(_own())
    return result

def _http(method, url, **options):
    def request():
        return _record("response", **_from_hark(hark.http(_to_hark(method), _to_hark(url), _to_hark(options))))

    return _act(lambda: hark._once(request))

def _callback():
    made = _from_hark(hark.callback())
    return _record("callback", id = made["id"], url = made["url"], _future = made["future"])

def _cached(key, f, ttl = None):
    return _act(lambda: _from_hark(hark.cached(_to_hark(key), _to_hark(f), _to_hark({"ttl": ttl}))))

def _job(**options):
    return _act(lambda: _record("job", **_from_hark(hark.job(_to_hark(options)))))

def _call_connector(_name, _input = None, **fields):
    if fields and _input != None:
        _refuse("TypeError", "call takes its input either as one value or as keyword arguments.")
    input, options = _to_hark(fields or _input), _to_hark({"at_most_once": True})
    return _act(lambda: _from_hark(hark.connector(_to_hark(_name), input, options)))
