#!/usr/bin/env bash
# Stands in for deqp-runner, which takes minutes to compile. DEQP_RUNNER=PATH runs the tests on the real one.
set -eu
shift
while [ "$1" != -- ]; do
    case $1 in
    --deqp) deqp=$2 ;;
    --caselist) list=$2 ;;
    --output) output=$2 ;;
    esac
    shift 2
done
shift
while read -r name; do
    echo "$name" >"$output/one.txt"
    status=$("$deqp" "$@" --deqp-caselist-file="$output/one.txt" </dev/null | sed -n 's/^  \([A-Za-z]*\) (.*/\1/p')
    status=${status/NotSupported/Skip}
    echo "$name,${status:-Crash},0.5" >>"$output/results.csv"
done <"$list"
