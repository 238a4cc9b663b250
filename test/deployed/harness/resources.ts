/** Creates a template's tables, queues and buckets on the emulators. */
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { S3 } from "@aws-sdk/client-s3";
import { SQS } from "@aws-sdk/client-sqs";
import { notificationsOf } from "./triggers";
import { REGION, type Template } from "./template";

export const ADMINISTRATOR = { region: REGION, credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" } };

/** The clients are an administrator's: their calls pass no proxy, and are neither checked nor counted. */
export class Resources {
  readonly dynamo: DynamoDB;
  readonly sqs: SQS;
  readonly s3: S3;
  private readonly made = new Set<string>();

  constructor(endpoints: Readonly<Record<string, string>>) {
    this.dynamo = new DynamoDB({ ...ADMINISTRATOR, endpoint: endpoints.dynamodb });
    this.sqs = new SQS({ ...ADMINISTRATOR, endpoint: endpoints.sqs, useQueueUrlAsEndpoint: false });
    this.s3 = new S3({ ...ADMINISTRATOR, endpoint: endpoints.s3, forcePathStyle: true });
  }

  /** What an earlier deployment made is left as it is. */
  async create(template: Template): Promise<void> {
    const once = async (key: string, make: () => Promise<unknown>): Promise<void> => {
      if (!this.made.has(key)) await make();
      this.made.add(key);
    };
    for (const { arn, name, properties } of template.all("AWS::DynamoDB::Table")) {
      const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode } = properties;
      const table = { TableName: name, KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode };
      await once(arn, () => this.dynamo.createTable(table));
    }
    for (const { arn, name, properties } of template.all("AWS::SQS::Queue")) {
      const { VisibilityTimeout = 30, DelaySeconds = 0, RedrivePolicy } = properties;
      const Attributes = {
        VisibilityTimeout: String(VisibilityTimeout),
        DelaySeconds: String(DelaySeconds),
        ...(RedrivePolicy && { RedrivePolicy: JSON.stringify(RedrivePolicy) }),
      };
      await once(arn, () => this.sqs.createQueue({ QueueName: name, Attributes }));
    }
    // A bucket that the stack only listens to is the user's, and stands in for one that was there before.
    const buckets = template.all("AWS::S3::Bucket").map(({ name }) => name);
    for (const Bucket of [...buckets, ...notificationsOf(template).map(({ bucket }) => bucket)]) {
      await once(Bucket, () => this.s3.createBucket({ Bucket }));
    }
  }

  close(): void {
    for (const client of [this.dynamo, this.sqs, this.s3]) client.destroy();
  }
}
