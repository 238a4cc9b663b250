from hark_lang import context


def price(log: str, amount: int) -> int:
    with open(log, "a") as file:
        print(context().idempotency_key, file=file)
    return 2 * amount
