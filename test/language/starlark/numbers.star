print(-7 // 2, -7 % 2, 7 // -2, 7 / 2, -7.5 // 2, 6 / 3) # expect: -4 1 -4 3.5 -4.0 2.0
print((1 << 70) // 3, -(1 << 70) >> 68, ~(1 << 64) & 0xff, 0o17 | 0b10000 ^ 1) # expect: 393530540239137101141 -4 255 31
print((1 << 53) + 1 == float((1 << 53) + 1), {1: "a"}[1.0], True == 1) # expect: False a False
print(1e6, 123456.0, 1e-5, .5, -0.0, float("-Inf"), float("nan")) # expect: 1e+06 123456.0 1e-05 0.5 -0.0 -inf nan
print(sorted([float("nan"), 2, float("inf"), 1.5]), float("nan") == float("nan")) # expect: [1.5, 2, +inf, nan] True
print(int("0b0", 16), int("-0x1f", 0), int("z" * 12, 36), int(-2.9)) # expect: 176 -31 4738381338321616895 -2
print("%d %o %X %e %f %g %c%%" % (2.9, 8, -255, 1230000, 0.5, 1.2e12, 65)) # expect: 2 10 -FF 1.230000e+06 0.500000 1.2e+12 A%
print(hash("hello"), hash(b"a"), abs(-(1 << 60)), 1if 0else 2) # expect: 99162322 3826002220 1152921504606846976 2
print(range(10)[::-3], len(range(1 << 40)), 1 << 39 in range(0, 1 << 40, 2)) # expect: range(9, -1, -3) 1099511627776 True
print(zip(range(1 << 40), "ab".elems())) # expect: [(0, "a"), (1, "b")]
1 << (1 << 40) # error: LimitError
