#!/usr/bin/env node
/**
 * Runs the bundle of cli/start.ts, with V8's compiled code from an earlier run: compiling is a large part of a short command.
 * The cache lies beside the bundle, so only someone who could change the code can change it. Where that folder is
 * read-only, there is none.
 */
import { createHash } from "node:crypto";
import { accessSync, constants, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

const filename = join(__dirname, "cli.js");
// A cache holds only the functions that its run used, so each command has its own.
const word = process.argv.slice(2).find((argument) => !argument.startsWith("-")) ?? "";
const cachePath = join(__dirname, `cli.${/^[a-z]{1,10}$/.test(word) ? word : "run"}.cache`);
const source = readFileSync(filename, "utf8");

/** V8 checks its own version and flags, but neither the source nor the cache's bytes. */
const digestOf = (data: Buffer): Buffer => createHash("sha1").update(source).update(data).digest();
const DIGEST_BYTES = 20;

function readCache(): Buffer | undefined {
  try {
    const bytes = readFileSync(cachePath);
    const data = bytes.subarray(DIGEST_BYTES);
    return digestOf(data).equals(bytes.subarray(0, DIGEST_BYTES)) ? data : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  const draft = `${cachePath}.${process.pid}`;
  try {
    accessSync(__dirname, constants.W_OK);
    try {
      const data = script.createCachedData();
      writeFileSync(draft, Buffer.concat([digestOf(data), data]));
      renameSync(draft, cachePath);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // The next run compiles again.
  }
}

const cachedData = readCache();
const script = new Script(`(function (require, module, __filename, __dirname) {${source}\n})`, {
  filename,
  cachedData,
});
if (!cachedData || script.cachedDataRejected)
  process.on("exit", (status) => status === 0 && word !== "" && writeCache(script));
script.runInThisContext()(require, module, filename, __dirname);
