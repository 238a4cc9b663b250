print(repr("é\t\x01\u200b😀"), len("😀"), repr("😀"[:1]), r"a\n\"") # expect: "é\t\x01\u200b😀" 2 "\ud83d" a\n\"
print(repr(b"é\xff"), str(b"a\xff"), b"abc"[1], 98 in b"abc", list(b"AB".elems())) # expect: b"\xc3\xa9\xff" a� 98 True [65, 66]
print(" a  b c ".split(None, 1), " a  b c ".rsplit(None, 1), " a b".rsplit(None, 0)) # expect: ["a", "b c "] [" a  b", "c"] [" a b"]
print("aaa".rsplit("aa"), "a\r\nb\r".splitlines(True), "😀a😀".strip("😀")) # expect: ["a", ""] ["a\r\n", "b\r"] a
print("abc".replace("", "-"), "abc".replace("", "-", 2), "abc".count("")) # expect: -a-b-c- -a-bc 4
print("{0!r}{x}{{}}".format("a", x = None), "%(k)s" % {"k": 1}, "ǆa bB".title()) # expect: "a"None{} 1 ǅa Bb
print("ab".elems(), type("".elems()), "".join, len) # expect: "ab".elems() string.elems <built-in method join of string value> <built-in function len>
print("a", "b", sep = "-") # expect: a-b
"{:>5}".format(1) # error: format specification
