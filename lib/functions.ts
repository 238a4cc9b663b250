/** The service's Lambda functions, and what each may do. */
import { Duration } from "aws-cdk-lib";
import {
  type Architecture,
  type Code,
  type Function as LambdaFunction,
  type ILayerVersion,
  Runtime,
  RuntimeFamily,
} from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { HANDLERS, VARIABLES } from "../runtime/aws/lambda/contract";
import { combineEnvironment } from "./environment";
import type { Pool } from "./pool";
import { PYTHON_HANDLER, PYTHON_VERSION } from "./python-package";
import { queueFunction } from "./queue-function";
import type { Storage } from "./storage";

export const KEEPER_TIMEOUT = Duration.minutes(2);
/** For a whole CPU, which is what limits how many sessions it can expire. */
const KEEPER_MEMORY = 1769;
const FULL_BATCH = 10;

export interface FunctionSettings {
  readonly storage: Storage;
  readonly pools: readonly Pool[];
  readonly logGroup: ILogGroup;
  readonly architecture: Architecture;
  readonly nodeCode: Code;
  readonly pythonCode?: Code;
  readonly layers: readonly ILayerVersion[];
  readonly userVariables: Readonly<Record<string, string>>;
  readonly ownVariables: Readonly<Record<string, string>>;
}

/** Gives the pool's interpreter, and then its Python function if it has one. */
export function addPoolFunctions(service: Construct, pool: Pool, settings: FunctionSettings): LambdaFunction[] {
  const { storage, pools, logGroup, architecture, userVariables, ownVariables } = settings;
  const own = { ...ownVariables, ...(pool.name && { [VARIABLES.pool]: pool.name }) };
  const environment = combineEnvironment(service, userVariables, own);
  const common = { ...pool.size, logGroup, architecture, environment, layers: [...settings.layers] };

  const interpreter = queueFunction(pool, "Interpreter", {
    ...common,
    description: "Runs Hark threads and their JavaScript.",
    runtime: Runtime.NODEJS_24_X,
    code: settings.nodeCode,
    handler: HANDLERS.interpreter,
    takesFrom: pool.threads,
    sendsTo: pools.flatMap(({ queues }) => queues),
    // A batch's threads share one instance. A named pool is sized for the work of one thread, so that gets all of it.
    batchSize: pool.name ? 1 : FULL_BATCH,
  });
  storage.grantRunThreads(interpreter);
  if (!pool.python || !settings.pythonCode) return [interpreter];

  const python = queueFunction(pool, "Python", {
    ...common,
    description: "Runs the Python that a Hark program imports.",
    runtime: new Runtime(`python${PYTHON_VERSION}`, RuntimeFamily.PYTHON),
    code: settings.pythonCode,
    handler: PYTHON_HANDLER,
    takesFrom: pool.python,
    sendsTo: pool.queues,
    // Each call gets the whole of the timeout.
    batchSize: 1,
  });
  storage.grantRunCalls(python);
  return [interpreter, python];
}

/** The keeper runs none of the user's code, so it has none of the user's variables, layers or grants. */
export function addKeeper(service: Construct, deadLetters: IQueue, settings: FunctionSettings): LambdaFunction {
  const keeper = queueFunction(service, "Keeper", {
    description: "Wakes overdue Hark threads, expires sessions and takes dead letters.",
    runtime: Runtime.NODEJS_24_X,
    code: settings.nodeCode,
    handler: HANDLERS.keeper,
    architecture: settings.architecture,
    timeout: KEEPER_TIMEOUT,
    memorySize: KEEPER_MEMORY,
    environment: settings.ownVariables,
    logGroup: settings.logGroup,
    takesFrom: deadLetters,
    sendsTo: settings.pools.flatMap(({ queues }) => queues),
    batchSize: FULL_BATCH,
  });
  settings.storage.grantExpireSessions(keeper);
  return keeper;
}
