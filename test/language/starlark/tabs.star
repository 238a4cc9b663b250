def f():
	if True:
		print("tabs") # expect: tabs

  # A comment can stand anywhere.
	return [
  1,
	]

print(f() + \
  [2]) # expect: [1, 2]
