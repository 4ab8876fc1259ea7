#!/usr/bin/env bash
# What check_image.sh runs inside the image: serve with TLS and a token, pass the health check, solve, drain.
set -euo pipefail

id
[ "$(id -u)" != 0 ]
kernels_before=$(find /var/cache/pitplan -type f -exec cksum {} + | sort)
[ -n "$kernels_before" ]

free_port() { python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }
PITPLAN_SERVER=127.0.0.1:$(free_port)
PITPLAN_METRICS_LISTEN=127.0.0.1:$(free_port)
export PITPLAN_SERVER PITPLAN_CA=/run/secrets/tls.crt PITPLAN_TOKEN_FILE=/run/secrets/planner.token

pitplan serve --listen "$PITPLAN_SERVER" --tls-cert /run/secrets/tls.crt --tls-key /run/secrets/tls.key \
  --tokens-file /run/secrets/tokens --log-level warning &
server=$!
trap 'kill "$server" 2>/dev/null || true' EXIT
for _ in {1..60}; do python -m pitplan_service probe 2>/dev/null && break || sleep 1; done
python -m pitplan_service probe

pitplan info
pitplan example mine --scale 0.1
pitplan solve mine/case.toml --out result --time-limit 60 --gap 0.2
# Had a kernel been compiled for that solve, the cache would have changed.
[ "$kernels_before" = "$(find /var/cache/pitplan -type f -exec cksum {} + | sort)" ]

kill -TERM "$server"
wait "$server"
echo "No kernel was compiled, and the server drained."
