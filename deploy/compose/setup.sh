#!/bin/sh
# Runs before the cluster starts: makes the secrets that are missing, and gives the services their volumes.
set -eu
umask 027
SERVICE_ID=10001

# Stores standard input whole or not at all, for the services' group to read.
store() {
    cat > "$1.new"
    chgrp "$SERVICE_ID" "$1.new"
    sync "$1.new"
    mv "$1.new" "$1"
}

for secret in api/token worker/token nats-client/password nats-server/route-password; do
    [ -s "/secrets/$secret" ] || od -An -N32 -tx1 /dev/urandom | tr -d ' \n' | store "/secrets/$secret"
done

route_password=$(cat /secrets/nats-server/route-password)
route="nats-route://route:$route_password"
store /secrets/nats-server/variables.conf <<END
CLIENT_PASSWORD: "$(cat /secrets/nats-client/password)"
ROUTE_PASSWORD: "$route_password"
ROUTES: ["$route@nats-1:6222", "$route@nats-2:6222", "$route@nats-3:6222"]
END

chown "$SERVICE_ID:$SERVICE_ID" /data/*
