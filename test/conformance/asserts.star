def assert_eq(x, y):
    if x != y:
        fail("%r != %r" % (x, y))

def assert_ne(x, y):
    if x == y:
        fail("%r == %r" % (x, y))

def assert_(cond, msg = ""):
    if not cond:
        fail(msg or "The condition is false.")
