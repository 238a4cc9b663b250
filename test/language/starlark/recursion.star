def f(n): # error: RecursionError
    return f(n - 1) if n else 0

print(f(0)) # expect: 0
f(1)
