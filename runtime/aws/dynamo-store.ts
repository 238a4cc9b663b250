import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type PutItemInput,
  QueryCommand,
  UpdateItemCommand,
} from "@aws-sdk/client-dynamodb";
import { checkInteger, checkItem, checkKey, checkList, checkListing, checkQuery } from "../local/check-limits";
import { decodeCursor, encodeCursor, type ListEntry } from "../local/list-cursor";
import type { Condition, Item, Key, Listing, ListOptions, ListPage, NewItem, Store } from "../ports";
import { type Attributes, decodeItem, decodeKey, encodeItem, encodeKey, numeric } from "./dynamo-items";
import { unless } from "./errors";
import { inBatches, Requests } from "./requests";
import { ATTRIBUTES as A, LISTINGS_INDEX } from "./table-layout";

const KEYS_IN_A_BATCH_GET = 100;
const KEYS_IN_A_BATCH_WRITE = 25;
const LARGEST_QUERY_LIMIT = 2 ** 31 - 1;

export class DynamoStore implements Store {
  private readonly requests: Requests;

  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
  ) {
    this.requests = new Requests(`the DynamoDB table ${table}`);
  }

  async get(key: Key): Promise<Item | undefined> {
    checkKey(key);
    const command = new GetItemCommand({ TableName: this.table, Key: encodeKey(key), ConsistentRead: true });
    const { Item } = await this.requests.one(() => this.client.send(command));
    return Item && decodeItem(Item);
  }

  async getMany(keys: readonly Key[]): Promise<(Item | undefined)[]> {
    const found = new Map<string, Item>();
    await this.requests.batches(inBatches(distinctKeys(keys), KEYS_IN_A_BATCH_GET), async (Keys) => {
      const RequestItems = { [this.table]: { Keys, ConsistentRead: true } };
      const { Responses = {}, UnprocessedKeys = {} } = await this.client.send(
        new BatchGetItemCommand({ RequestItems }),
      );
      for (const item of Object.values(Responses).flat().map(decodeItem)) found.set(identify(item), item);
      return Object.values(UnprocessedKeys).flatMap((unprocessed) => unprocessed.Keys ?? []);
    });
    return keys.map((key) => found.get(identify(key)));
  }

  async query(partition: string, prefix: string, limit?: number): Promise<Item[]> {
    checkQuery(partition, prefix);
    const items: Item[] = [];
    let start: Attributes | undefined;
    do {
      const command = new QueryCommand({
        TableName: this.table,
        ConsistentRead: true,
        // DynamoDB refuses an empty prefix.
        KeyConditionExpression: `${A.partition} = :partition${prefix && ` AND begins_with(${A.sort}, :prefix)`}`,
        ExpressionAttributeValues: { ":partition": { S: partition }, ...(prefix && { ":prefix": { S: prefix } }) },
        ExclusiveStartKey: start,
        Limit: limit && limit - items.length,
      });
      const page = await this.requests.one(() => this.client.send(command));
      for (const attributes of page.Items ?? []) items.push(decodeItem(attributes));
      start = page.LastEvaluatedKey;
    } while (start && items.length !== limit);
    return items;
  }

  async put(item: NewItem, condition: Condition): Promise<boolean> {
    checkItem(item);
    const command = new PutItemCommand({ TableName: this.table, Item: encodeItem(item), ...expressionFor(condition) });
    return this.conditionally(() => this.client.send(command));
  }

  async nudge(key: Key, listing: Listing): Promise<boolean> {
    checkKey(key);
    checkListing(listing);
    const command = new UpdateItemCommand({
      TableName: this.table,
      Key: encodeKey(key),
      ConditionExpression: `attribute_exists(${A.partition})`,
      UpdateExpression: `SET ${A.nudged} = :true, ${A.listName} = :list, ${A.listTime} = :at ADD ${A.version} :one`,
      ExpressionAttributeValues: {
        ":true": { BOOL: true },
        ":list": { S: listing.name },
        ":at": numeric(listing.at),
        ":one": numeric(1),
      },
    });
    return this.conditionally(() => this.client.send(command));
  }

  async increment(key: Key, amount: number): Promise<number> {
    checkKey(key);
    checkInteger("amount", amount);
    const command = new UpdateItemCommand({
      TableName: this.table,
      Key: encodeKey(key),
      UpdateExpression: `ADD ${A.version} :amount`,
      ExpressionAttributeValues: { ":amount": numeric(amount) },
      ReturnValues: "ALL_NEW",
    });
    const { Attributes } = await this.requests.one(() => this.client.send(command));
    return decodeItem(Attributes!).version;
  }

  async list(name: string, options: ListOptions): Promise<ListPage> {
    const { from, until } = checkList(name, options);
    const { newestFirst, partitionPrefix } = options;
    let last = options.cursor === undefined ? undefined : decodeCursor(options.cursor);
    // DynamoDB refuses an empty range, and a cursor outside the range, which may have moved since the last page.
    if (from > until || (last && (newestFirst ? last.at < from : last.at > until))) return { entries: [] };
    if (last && (last.at < from || last.at > until)) last = undefined;
    const command = new QueryCommand({
      TableName: this.table,
      IndexName: LISTINGS_INDEX,
      KeyConditionExpression: `${A.listName} = :list AND ${A.listTime} BETWEEN :from AND :until`,
      FilterExpression: partitionPrefix ? `begins_with(${A.partition}, :prefix)` : undefined,
      ExpressionAttributeValues: {
        ":list": { S: name },
        ":from": numeric(from),
        ":until": numeric(until),
        ...(partitionPrefix && { ":prefix": { S: partitionPrefix } }),
      },
      ScanIndexForward: !newestFirst,
      Limit: Math.min(options.limit, LARGEST_QUERY_LIMIT),
      ExclusiveStartKey: last && { ...encodeKey(last), [A.listName]: { S: name }, [A.listTime]: numeric(last.at) },
    });
    const { Items = [], LastEvaluatedKey } = await this.requests.one(() => this.client.send(command));
    return { entries: Items.map(decodeEntry), cursor: LastEvaluatedKey && encodeCursor(decodeEntry(LastEvaluatedKey)) };
  }

  async delete(keys: readonly Key[]): Promise<void> {
    await this.requests.batches(inBatches(distinctKeys(keys), KEYS_IN_A_BATCH_WRITE), async (batch) => {
      const RequestItems = { [this.table]: batch.map((Key) => ({ DeleteRequest: { Key } })) };
      const { UnprocessedItems = {} } = await this.client.send(new BatchWriteItemCommand({ RequestItems }));
      return Object.values(UnprocessedItems).flatMap((writes) => writes.map((write) => write.DeleteRequest!.Key!));
    });
  }

  private async conditionally(write: () => Promise<object>): Promise<boolean> {
    return (await this.requests.one(() => unless(/^ConditionalCheckFailed/, write()))) !== undefined;
  }
}

function expressionFor(condition: Condition): Partial<PutItemInput> {
  if (condition === "always") return {};
  if (condition === "absent") return { ConditionExpression: `attribute_not_exists(${A.partition})` };
  return { ConditionExpression: `${A.version} = :v`, ExpressionAttributeValues: { ":v": numeric(condition) } };
}

function decodeEntry(attributes: Attributes): ListEntry {
  return { ...decodeKey(attributes), at: Number(attributes[A.listTime].N) };
}

/** A batch may not name an item twice. */
function distinctKeys(keys: readonly Key[]): Iterable<Attributes> {
  keys.forEach(checkKey);
  return new Map(keys.map((key) => [identify(key), encodeKey(key)])).values();
}

function identify(key: Key): string {
  return JSON.stringify([key.partition, key.sort]);
}
