def assert_true(condition, message = None):
    if not condition:
        _refuse("AssertionError", "The condition is %r." % (condition,) if message == None else str(message))

def assert_eq(actual, expected):
    if actual != expected:
        _refuse("AssertionError", "Expected %r, but got %r." % (expected, actual))

def assert_ne(actual, unwanted):
    if actual == unwanted:
        _refuse("AssertionError", "Expected anything but %r, but got %r." % (unwanted, actual))
