/** The entry point of the Node functions. contract.ts says what each takes. */
import type { LambdaContext } from "./events";
import { Interpreter } from "./interpreter";
import { Keeper } from "./keeper";
import { Sandbox } from "./sandbox";

let theInterpreter: Interpreter | undefined;
let theKeeper: Keeper | undefined;

export async function interpreter(event: unknown, context: LambdaContext): Promise<unknown> {
  theInterpreter ??= new Interpreter(new Sandbox(process.env, __dirname));
  return theInterpreter.handle(event, context);
}

export async function keeper(event: unknown, context: LambdaContext): Promise<unknown> {
  theKeeper ??= new Keeper(new Sandbox(process.env, __dirname));
  return theKeeper.handle(event, context);
}
