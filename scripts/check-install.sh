#!/usr/bin/env bash
# Installs Hark outside the checkout, from its tarball and from the last commit, and uses it as a new user would.
# It needs the npm registry, which is why it is not part of `npm test`.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Synthesising needs no account, and must not find the developer's. Nor may anything be found through the checkout.
unset NODE_PATH "${!AWS_@}" "${!HARK_@}"
export AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null AWS_EC2_METADATA_DISABLED=true
export CDK_DISABLE_CLI_TELEMETRY=true CDK_DISABLE_VERSION_CHECK=true

expect() {
  local wanted=$1 found
  shift
  if ! found=$("$@") || [[ $found != *"$wanted"* ]]; then
    printf 'Expected "%s" from: %s\n%s\n' "$wanted" "$*" "${found:0:2000}" >&2
    exit 1
  fi
}

use() (
  mkdir "$scratch/$1" && cd "$scratch/$1"
  echo '{"private": true}' >package.json
  npm install --no-audit --no-fund --loglevel error "$2"
  PATH=$PWD/node_modules/.bin:$PATH

  for kind in "" --python --flow; do
    hark init -q $kind "my café$kind"
    (
      cd "my café$kind"
      expect "Hello, world! Hello, workflows!" hark run -q
      expect "AWS::DynamoDB::Table" node "$checkout/node_modules/aws-cdk/bin/cdk" synth --no-notices
    )
  done

  echo 'fn test_a_month() { assert_eq(sleep(2592000), 2592000) }' >month.test.hk
  expect "test_a_month" hark test month.test.hk
  cat >entries.mts <<'TS'
import { Starlark } from "hark-lang";
import { HarkStack } from "hark-lang/cdk";
import { simulate } from "hark-lang/testing";

const { result } = await (await simulate({ source: "fn main() { 20 }" })).finish();
console.log(new Starlark().eval(`${result} + 22`), typeof HarkStack);
TS
  node "$checkout/node_modules/typescript/bin/tsc" entries.mts --strict --module node20 --target es2023 \
    --typeRoots "$checkout/node_modules/@types" --types node
  expect "42 function" node entries.mjs
  echo "Installed from $1: it runs."
)

(cd "$checkout" && npm pack --loglevel error --pack-destination "$scratch" >/dev/null)
use tarball "$scratch"/hark-lang-*.tgz
use git "git+file://$checkout#$(git -C "$checkout" rev-parse HEAD)"
