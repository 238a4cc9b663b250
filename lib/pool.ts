import { Duration } from "aws-cdk-lib";
import { type IQueue, Queue, QueueEncryption, type QueueProps } from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import type { PoolProps } from "./props";

/** Lambda's advice, which leaves room for its own retries when a function is throttled. */
const TIMEOUTS_INVISIBLE = 6;
const MOST_RECEIVES = 5;

export type PoolSize = PoolProps & Required<Pick<PoolProps, "timeout" | "memorySize">>;

/** A pool's queues. Its functions are added later, since each must know the queues of every pool. */
export class Pool extends Construct {
  readonly threads: Queue;
  readonly python?: Queue;

  constructor(
    scope: Construct,
    /** Empty for the default pool. */
    readonly name: string,
    readonly size: PoolSize,
    { deadLetters, python }: { deadLetters: IQueue; python: boolean },
  ) {
    super(scope, name ? `Pool-${name}` : "Main");
    const props = {
      ...queueFor(size.timeout),
      deadLetterQueue: { queue: deadLetters, maxReceiveCount: MOST_RECEIVES },
    };
    this.threads = new Queue(this, "Threads", props);
    if (python) this.python = new Queue(this, "PythonCalls", props);
  }

  get queues(): Queue[] {
    return this.python ? [this.threads, this.python] : [this.threads];
  }
}

/** For a queue whose function has this timeout. */
export function queueFor(timeout: Duration): QueueProps {
  return {
    visibilityTimeout: Duration.seconds(timeout.toSeconds() * TIMEOUTS_INVISIBLE),
    retentionPeriod: Duration.days(14),
    encryption: QueueEncryption.SQS_MANAGED,
    enforceSSL: true,
  };
}
