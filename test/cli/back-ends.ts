import { type Emulators, startEmulators } from "../support/emulators";
import { describeWith } from "../support/tools";

/** Runs `body` for each storage, with the environment that it needs. The environment is filled in before the tests. */
export function onBackEnds(kinds: string[], body: (storage: string, env: Record<string, string>) => void) {
  for (const kind of kinds.filter((each) => each !== "dynamodb")) describe(`on ${kind}`, () => body(kind, {}));
  describeWith("java", "on dynamodb", () => {
    const env = {};
    let emulators: Emulators;
    beforeAll(async () => Object.assign(env, (emulators = await startEmulators()).env));
    afterAll(() => emulators?.stop());
    body("dynamodb", env);
  });
}
