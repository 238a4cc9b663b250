def f():
    a, b = [], []
    a.append(a)
    b.append(b)
    return a == b # error: Does one hold itself?

f()
