import {
  DeleteObjectsCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import { checkBlobName } from "../local/check-limits";
import type { Blobs } from "../ports";
import { explain, isTransient, unless } from "./errors";
import { inBatches, Requests } from "./requests";

const KEYS_IN_A_DELETE = 1000;

export class S3Blobs implements Blobs {
  private readonly requests: Requests;

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {
    this.requests = new Requests(`the S3 bucket ${bucket}`);
  }

  async put(name: string, bytes: Uint8Array): Promise<void> {
    checkBlobName(name);
    await this.requests.one(() =>
      this.client.send(new PutObjectCommand({ Bucket: this.bucket, Key: name, Body: bytes })),
    );
  }

  /** S3 tells a missing object from a forbidden one only to a caller who has `s3:ListBucket`. */
  async get(name: string): Promise<Uint8Array | undefined> {
    checkBlobName(name);
    return this.requests.one(async () => {
      const command = new GetObjectCommand({ Bucket: this.bucket, Key: name });
      const object = await unless(/^NoSuchKey$/, this.client.send(command));
      return object && new Uint8Array(await object.Body!.transformToByteArray());
    });
  }

  async deleteAll(prefix: string): Promise<void> {
    let token: string | undefined;
    do {
      const command = new ListObjectsV2Command({ Bucket: this.bucket, Prefix: prefix, ContinuationToken: token });
      const page = await this.requests.one(() => this.client.send(command));
      const names = (page.Contents ?? []).map((object) => object.Key!);
      await this.requests.batches(inBatches(names, KEYS_IN_A_DELETE), (batch) => this.delete(batch));
      token = page.NextContinuationToken;
    } while (token);
  }

  /** Gives the names to try again. */
  private async delete(names: string[]): Promise<string[]> {
    const Delete = { Objects: names.map((Key) => ({ Key })), Quiet: true };
    const { Errors = [] } = await this.client.send(new DeleteObjectsCommand({ Bucket: this.bucket, Delete }));
    const refused = Errors.find((error) => !isTransient({ name: error.Code }));
    if (refused) throw explain({ name: refused.Code, message: refused.Message }, this.requests.resource);
    return Errors.map((error) => error.Key!);
  }
}
