def f():
	pass
        pass # error: mixes tabs and spaces
