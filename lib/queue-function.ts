import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Function as LambdaFunction, type FunctionProps, RecursiveLoop } from "aws-cdk-lib/aws-lambda";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { acknowledge } from "./acknowledge";
import { allow } from "./storage";

export interface QueueFunctionProps extends FunctionProps {
  readonly logGroup: ILogGroup;
  readonly takesFrom: IQueue;
  readonly sendsTo: readonly IQueue[];
  readonly batchSize: number;
  readonly maxConcurrency?: number;
}

/** A function that is fed by a queue, with a role of its own. */
export function queueFunction(scope: Construct, id: string, props: QueueFunctionProps): LambdaFunction {
  const { takesFrom, sendsTo, batchSize, maxConcurrency, ...rest } = props;
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  allow(role, ["logs:CreateLogStream", "logs:PutLogEvents"], props.logGroup.logGroupArn);
  allow(role, ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"], takesFrom.queueArn);
  allow(role, ["sqs:SendMessage"], ...sendsTo.map(({ queueArn }) => queueArn));

  // A thread that suspends often looks like a loop, which Lambda would cut. The session's limits bound it instead.
  const made = new LambdaFunction(scope, id, { ...rest, role, recursiveLoop: RecursiveLoop.ALLOW });
  made.addEventSourceMapping("Queue", {
    eventSourceArn: takesFrom.queueArn,
    batchSize,
    maxConcurrency,
    reportBatchItemFailures: true,
  });
  acknowledge(made, "L1", "Each release of Hark names the runtime that its handlers were written for.");
  return made;
}
