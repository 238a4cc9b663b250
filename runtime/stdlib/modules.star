# Running files, and calls across the languages. In these files, `hark.NAME` is a function of Hark's library, which takes
# and gives Hark's values.

def _by_key(finish, items, key, extra):
    """For builtins such as `sorted`. It is here so that a thread can be saved in the middle of `key`."""
    return finish(items, [key(item) for item in items], extra)

def _call_imported(target, arguments):
    return _from_hark(_apply(target, arguments))

def _call_sealed(sealed, arguments):
    return _to_hark(unwrap(_frozen_copy(sealed)(*_from_hark(arguments))))

def _load(modules, path, module, name):
    if path not in modules:
        modules[path] = _freeze(module(modules, path))
    return _global(modules[path], path, name)

def _global(globals, path, name):
    if name not in globals:
        fail("%s has run, and did not bind %s." % (path, name))
    return globals[name]

def _start_session(module, path, name, arguments):
    arguments = [_from_hark(argument) for argument in arguments]

    def run():
        if name == None:
            module({}, "__flow__")
            return None
        return _to_hark(unwrap(_load({}, path, module, name)(*arguments)))

    return _in_context(_new_context(_record("args", argv = arguments)), run)
