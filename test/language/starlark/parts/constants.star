SIZES = [1, 2]
print("constants ran")

def double(n):
    return 2 * n
