#!/usr/bin/env bash
# Installs the peers, builds Hark and runs the benchmarks. Restate asks GitHub for its latest release even with telemetry
# off, so they run in a network namespace that has only loopback.
set -euo pipefail
cd "$(dirname "$0")/.."

npm install --prefix bench --ignore-scripts --no-bin-links --no-audit --no-fund --silent
node scripts/build.mjs --no-types

user=()
[ "$(id -u)" = 0 ] || user=(--map-current-user --keep-caps)
exec unshare --net "${user[@]}" \
  sh -c 'ip link set lo up && exec node scripts/run-bundled.mjs bench/main.ts "$@"' sh "$@"
