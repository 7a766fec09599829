#!/usr/bin/env bash
# Runs each fuzz target whose name matches PATTERN, for TIME.
# Usage: test/fuzz.sh [TIME] [PATTERN]
set -euo pipefail
cd "$(dirname "$0")/.."
failed=0
while IFS=: read -r file target; do
	echo "== $target in $(dirname "$file")"
	# By default, shrinking each new input would take most of the time.
	go test -run '^$' -fuzz "^$target\$" -fuzzminimizetime 20x -fuzztime "${1:-5m}" "$(dirname "$file")" </dev/null || failed=1
done < <(grep -rEo --include='*_test.go' '^func Fuzz\w+' . | sed 's/:func /:/' | grep -E "${2:-.}" | sort)
exit "$failed"
