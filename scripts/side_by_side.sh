#!/bin/sh
# Usage: scripts/side_by_side.sh COMMAND OTHER_COMMAND
# Runs two commands at once, since a build spends much of its time on one core. The output of the
# other follows that of the first. Fails if either does.
set -u
log=$(mktemp)
trap 'rm -f "$log"' EXIT
# The commands of a pipeline, unlike those in the background, all stop at an interrupt.
{ sh -c "$2" >"$log" 2>&1 </dev/null; echo $?; } | {
  sh -c "$1" </dev/null
  first=$?
  echo "volterra: waiting for: $2"
  read -r other
  cat "$log"
  [ "$first" = 0 ] || echo "volterra: failed: $1" >&2
  [ "$other" = 0 ] || echo "volterra: failed: $2" >&2
  [ "$first$other" = 00 ]
}
