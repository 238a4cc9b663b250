load("parts/constants.star", "SIZES", twice = "double")
load("parts/tools.hk", "apply", "total")
load("pkg.flowmetal.io/v1/prelude", "json", "math", "struct")

# expect: constants ran
print(twice(2), total([1, 2]), apply(lambda n: {"n": [n]}, 3)) # expect: 4 3 {"n": [3]}
print(json.encode(struct(b = (1, 2.0), a = {"k": None}))) # expect: {"a":{"k":null},"b":[1,2.0]}
print(json.decode('[12345678901234567890, {"__proto__": 1.5}]'), json.decode("{", 0)) # expect: [12345678901234567890, {"__proto__": 1.5}] 0
print(repr(json.indent('{"a": [ ], "b": ["[ ],\\""]}', indent = " "))) # expect: "{\n \"a\": [],\n \"b\": [\n  \"[ ],\\\"\"\n ]\n}"
print(math.floor(2.5), math.pow(2, 3), math.round(-2.5), math.log(8, 2)) # expect: 2 8.0 -3.0 3.0
SIZES.append(3) # error: FrozenError: Cannot append to a frozen list.
