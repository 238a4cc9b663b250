module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022", parser: { syntax: "typescript" } } }] },
  // A net for a test that hangs, not a speed target.
  testTimeout: 120_000,
  // In Jest's sandbox each use of a global goes through a slow lookup, which these are spared.
  sandboxInjectedGlobals: [
    ...["Math", "Number", "String", "Object", "Array", "JSON", "Promise", "Map", "Set", "WeakMap", "BigInt"],
    ...["Uint8Array", "Buffer", "Infinity", "AbortController"],
  ],
  maxWorkers: 2,
  testSequencer: "<rootDir>/test/support/sequencer.mjs",
};
