import type { Mocks } from "hark-lang/testing";

/** A payment service that numbers its charges, and makes only one for each Idempotency-Key. */
export default function mocks(): Mocks {
  const keys: (string | undefined)[] = [];
  return {
    http({ headers }) {
      const key = headers["idempotency-key"];
      const number = (key && keys.indexOf(key) + 1) || keys.push(key);
      return { status: 201, json: { id: `charge-${number}` } };
    },
  };
}
