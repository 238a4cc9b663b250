a = 1
a = 2 # error: Cannot reassign the global `a`
b = set() # error: Sets are not turned on
c = true # error: Write `True`.
d = lenn([]) # error: Did you mean `len`?

for x in []: # error: must be inside a function
    pass

def f():
    while True: # error: Standard Starlark has no `while`.
        pass
    break # error: not in a loop
