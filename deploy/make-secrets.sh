#!/bin/sh
# Write random passwords for the Compose stack to .env, unless that exists.
set -eu
cd "$(dirname "$0")"
umask 077
if [ ! -e .env ]; then
    for name in INFLUX_PASSWORD INFLUX_TOKEN GRAFANA_PASSWORD MQTT_PASSWORD; do
        echo "$name=$(od -An -N20 -tx1 /dev/urandom | tr -d ' \n')"
    done >.env
fi
echo "The passwords are in $PWD/.env"
