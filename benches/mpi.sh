#!/usr/bin/env bash
# Times examples/distributed.rs on 1 and on 2 single-threaded processes, turn about.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet --features mpi --example distributed

seconds() {
  RAYON_NUM_THREADS=1 mpirun --timeout 120 -np "$1" target/release/examples/distributed |
    awk '$1 == "seconds" { print $2 }'
}

for _ in 1 2 3 4 5 6 7; do
  echo "$(seconds 1) $(seconds 2)"
done | awk '{ printf "%.2fx: %s s on 1 process, %s s on 2\n", $1 / $2, $1, $2 }' | sort -n | sed -n '4s/^/median /p'
