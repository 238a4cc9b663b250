import { CreateTableCommand, DescribeTableCommand, type DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { CreateBucketCommand, HeadBucketCommand, type S3Client } from "@aws-sdk/client-s3";
import { systemClock } from "../local/system-clock";
import { StorageError } from "../ports";
import { unless } from "./errors";
import { ATTRIBUTES as A, LISTINGS_INDEX } from "./table-layout";

// Two processes may do this at once, so "it already exists" is success.

const TABLE_CREATION_TIMEOUT = 60_000;

export async function ensureTable(client: DynamoDBClient, table: string): Promise<void> {
  const deadline = performance.now() + TABLE_CREATION_TIMEOUT;
  while (performance.now() < deadline) {
    const described = await unless(/^ResourceNotFound/, client.send(new DescribeTableCommand({ TableName: table })));
    if (!described) await unless(/^ResourceInUse/, client.send(createTable(table)));
    else if (described.Table?.TableStatus === "CREATING") await systemClock.sleep(100);
    else return;
  }
  throw new StorageError(`The DynamoDB table ${table} is still being created after a minute. Try again later.`);
}

export async function ensureBucket(client: S3Client, bucket: string): Promise<void> {
  if (await unless(/^(NotFound|NoSuchBucket)/, client.send(new HeadBucketCommand({ Bucket: bucket })))) return;
  await unless(/^BucketAlready/, client.send(new CreateBucketCommand({ Bucket: bucket })));
}

function createTable(table: string): CreateTableCommand {
  return new CreateTableCommand({
    TableName: table,
    BillingMode: "PAY_PER_REQUEST",
    AttributeDefinitions: [
      { AttributeName: A.partition, AttributeType: "S" },
      { AttributeName: A.sort, AttributeType: "S" },
      { AttributeName: A.listName, AttributeType: "S" },
      { AttributeName: A.listTime, AttributeType: "N" },
    ],
    KeySchema: [
      { AttributeName: A.partition, KeyType: "HASH" },
      { AttributeName: A.sort, KeyType: "RANGE" },
    ],
    GlobalSecondaryIndexes: [
      {
        IndexName: LISTINGS_INDEX,
        KeySchema: [
          { AttributeName: A.listName, KeyType: "HASH" },
          { AttributeName: A.listTime, KeyType: "RANGE" },
        ],
        Projection: { ProjectionType: "KEYS_ONLY" },
      },
    ],
  });
}
