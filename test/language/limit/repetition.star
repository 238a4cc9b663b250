x = "x" * 10000000000 # error: LimitError
