# With a save after each instruction, this shows that identity survives one.

def aliases():
    a = [1]
    b = {"x": a, "y": (a, a)}
    b["y"][0].append(2)
    a.append(a)
    print(b["x"], b["x"][2][2][0]) # expect: [1, 2, [...]] 1
    b["self"] = b
    print(b["self"]["self"].keys()) # expect: ["x", "y", "self"]

def counter():
    counts = [0]

    def bump(by = 1, log = []):
        counts[0] += by
        log.append(by)
        return counts[0], log

    return bump

def closures():
    first, second = counter(), counter()
    first()
    print(first(5), second()) # expect: (6, [1, 5]) (1, [1])
    late = [lambda: n for n in range(3)]
    print([f() for f in late], {first: 1}[first], first == second) # expect: [2, 2, 2] 1 False
    push = late.append
    push(None)
    print(len(late)) # expect: 4

def iterate():
    table = {k: k * k for k in range(4)}
    for key in table:
        for other in table:
            if other == 1:
                break
        if key == 2:
            break
    table.pop(0)
    print(table) # expect: {1: 1, 2: 4, 3: 9}
    for key in table:
        table[9] = key # error: ValueError: Cannot insert into a dict during iteration.

aliases()
closures()
iterate()
