#!/usr/bin/env bash
# Brings docker-compose.yml up, and checks the labels that FRR is given. It needs
# root, and no image registry: debootstrap makes stand-ins for the two base images.
set -euo pipefail
cd "$(dirname "$0")/.."

export DEBIAN_IMAGE=gobgp-pce-test/debian GO_IMAGE=gobgp-pce-test/go BUILD_NETWORK=host COMPOSE_PROJECT_NAME=gobgp-pce-test
compose=(docker compose)
docker compose version &>/dev/null || compose=(docker-compose)
compose+=(--profile ha)

make_stand_ins() {
	local root mirror
	command -v debootstrap >/dev/null || { echo "FAIL: the base images are made with debootstrap: install Debian's package of that name"; exit 1; }
	root=$(mktemp -d)
	chmod 755 "$root"
	# shellcheck disable=SC2016 # The format is apt's.
	mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
	debootstrap --variant=minbase --include=ca-certificates bookworm "$root" "$mirror" >/dev/null
	tar -C "$root" -c . | docker import - "$DEBIAN_IMAGE"
	cp -aL "$(go env GOROOT)" "$root/usr/local/go"
	cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
	tar -C "$root" -c . | docker import -c 'ENV PATH=/usr/local/go/bin:/usr/bin:/bin' -c "ENV GOPROXY=$(go env GOPROXY)" - "$GO_IMAGE"
	rm -rf "$root"
}

within() { "${compose[@]}" exec -T "$@"; }

# labels reads the last policy of a colour from zebra's dump of what pathd sent it.
labels() {
	"${compose[@]}" logs --no-color frr | awk -v colour="$(printf %08x "$1")" '
		function end() { if (isPolicy && substr(hex, 21, 8) == colour) last = substr(hex, 183); isPolicy = 0; hex = "" }
		/Command: / { end(); isPolicy = /ZEBRA_SR_POLICY_/ }
		isPolicy && match($0, /\] [0-9a-f]+: ([0-9a-f][0-9a-f] )+/) { row = substr($0, RSTART, RLENGTH); sub(/.*: /, "", row); gsub(/ /, "", row); hex = hex row }
		END { end(); for (at = 1; at + 7 <= length(last); at += 8) print "0x" substr(last, at, 8) }' | xargs -r printf '%d '
}

# await waits until the output of a command matches a pattern.
await() {
	local want=$1 got
	shift
	for _ in $(seq 60); do
		got=$("$@" 2>&1) || true
		if [[ $got =~ $want ]]; then
			echo "ok: $* gives $want"
			return
		fi
		sleep 1
	done
	"${compose[@]}" logs --no-color --tail 30
	echo "FAIL: $* gives \"$got\", not \"$want\""
	exit 1
}

docker image inspect "$GO_IMAGE" &>/dev/null || make_stand_ins
trap '"${compose[@]}" down --volumes --timeout 3' EXIT
"${compose[@]}" up --build --detach

await '^16002 16011 $' labels 100
await '^18011 $' labels 500
await 'Policies  5 up|Policies  2 going-up, 3 up' within pce gobgp-pce status
await '^65532' docker inspect --format '{{.Config.User}}' "$("${compose[@]}" ps -q pce)"
within network gobgp-pce lab msd lisbon 6
await '^16002 16003 24300 24300 24200 $' labels 100

"${compose[@]}" restart pce
await 'Topology  ready, 12 routers.*Policies  2 going-up, 3 up.*Nothing needs attention' within pce gobgp-pce status
await '^16002 16003 24300 24300 24200 $' labels 100
within network gobgp-pce lab msd lisbon 3
await '^16002 16011 $' labels 100
await '^healthy' docker inspect --format '{{.State.Health.Status}}' "$("${compose[@]}" ps -q frr)"

# Eleven routers speak PCEP, each to both instances.
await 'Sessions  22.*Policies  5 up.*Cluster   a, b.*Nothing needs attention' within pce-b gobgp-pce status
"${compose[@]}" kill pce-a
await 'Sessions  11.*Policies  5 up.*Cluster   b' within pce-b gobgp-pce status
echo PASS
