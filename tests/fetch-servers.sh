#!/bin/sh
# Unpack Debian's influxd and mosquitto into a folder, without root, unless they are on PATH.
set -eu
mkdir -p "$1"
folder=$(cd "$1" && pwd)
PATH="$PATH:/usr/sbin:$folder/usr/bin:$folder/usr/sbin"

wanted=""
command -v influxd >/dev/null || wanted="influxdb"
command -v mosquitto >/dev/null || wanted="$wanted mosquitto"
[ -n "$wanted" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "Not on PATH, so their tests will be skipped: $wanted"
    exit 0
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/cache/archives/partial"
apt() {
    apt-get -qq -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o Debug::NoLocking=1 \
        -o "APT::Sandbox::User=$(id -un)" "$@"
}
cd "$work"
apt update 2>update.log || cat update.log
# shellcheck disable=SC2086
packages=$(apt --simulate --no-install-recommends install $wanted | awk '/^Inst/ { print $2 }')
if [ -z "$packages" ]; then
    echo "Could not find these packages, so their tests will be skipped: $wanted"
    exit 0
fi
# shellcheck disable=SC2086
apt download $packages
for package in ./*.deb; do dpkg -x "$package" "$folder"; done
