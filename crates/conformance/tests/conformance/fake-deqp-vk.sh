#!/usr/bin/env bash
# Talks like deqp-vk. The last part of a case's name says what the case does.
set -eu
for argument; do
    case $argument in
    --deqp-caselist-file=*) list=${argument#*=} ;;
    --deqp-vk-library-path=*) loader=${argument#*=} ;;
    --deqp-case=*) list=/dev/null ;;
    --deqp-log-filename=*)
        printf '%s\n' '#beginTestCaseResult dEQP-VK.info.device' '<Text>deviceName: fake</Text>' \
            '#endTestCaseResult' >"${argument#*=}"
        ;;
    --deqp-caselist-export-file=*)
        pattern=${argument#*=}
        for package in dEQP-VK dEQP-VK-experimental; do
            printf '%s\n' "GROUP: $package.api" "TEST: $package.api.exported.pass" \
                >"${pattern/\$\{packageName\}/$package}"
        done
        exit
        ;;
    esac
done
while read -r name; do
    echo "Test case '$name'.."
    case ${name##*.} in
    fail | driver_id_match) echo "  Fail (wrong)" ;;
    unsupported) echo "  NotSupported (no such feature)" ;;
    crash) kill -KILL $$ ;;
    misuse)
        # More than a pipe holds.
        for _ in {1..2000}; do
            echo "mofette: error: vkFreeMemory: it is in use [VUID-vkFreeMemory-memory-00677] Objects: none" >&2
        done
        echo "  Pass (fine)"
        ;;
    needs_loader) if [ -f "${loader-}" ]; then echo "  Pass (fine)"; else echo "  Fail (no loader)"; fi ;;
    needs_mobile) if [ "${MOFETTE_PROFILE-}" = mobile ]; then echo "  Pass (fine)"; else echo "  Fail (wrong)"; fi ;;
    *) if [ -f "$VK_DRIVER_FILES" ]; then echo "  Pass (fine)"; else echo "  Fail (no driver)"; fi ;;
    esac
done <"$list"
