print(len(<<60 [>>1<<60 ]>>), 0<<2000  + 1>>) # expect: 1 2000
# no stress: it is long
