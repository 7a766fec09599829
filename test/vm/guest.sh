#!/bin/bash
# Usage: guest.sh CHECK...
# Runs inside a guest of run.sh, as root. It changes the whole system.
[[ -e /tests/fwd.deb ]] || { echo "run this through test/vm/run.sh" >&2 && exit 2; }

# eventually COMMAND... tries for a minute.
eventually() {
	for _ in $(seq 60); do
		"$@" >/tmp/attempt 2>&1 && return
		sleep 1
	done
	cat /tmp/attempt
	return 1
}

# fails COMMAND... stands for "!", which set -e ignores.
fails() { ! "$@"; }

unit() { systemctl show --value --property "$1" fwd; }

# as_user GROUP COMMAND...
as_user() { setpriv --reuid 1000 --regid 1000 --groups "$1" "${@:2}"; }

# on NODE ARGUMENT... runs fwd in a node's namespace, against its daemon.
on() { ip netns exec "$1" fwd --socket "/tmp/$1.sock" "${@:2}"; }

# start NODE starts a daemon in its namespace, and a ping server for /NODE.
start() {
	echo "faces: {unix: {path: /tmp/$1.sock}}" >"/tmp/$1.yaml"
	ip -n "$1" link set lo up
	ip netns exec "$1" fwd run --config "/tmp/$1.yaml" &>"/tmp/$1.log" &
	eventually on "$1" status
	ip netns exec "$1" fwd --socket "/tmp/$1.sock" pingserver --quiet "/$1" &>/dev/null &
}

package() {
	dpkg --install --force-depends /tests/fwd.deb
	getent passwd fwd
	fwd version
	fwd config check /etc/fwd/fwd.yaml
}

service() {
	ip netns add far
	ip link add near address 02:00:00:00:00:01 up type veth peer name far address 02:00:00:00:00:02 netns far
	ip address add 192.0.2.1/24 dev near
	ip -n far address add 192.0.2.2/24 dev far
	ip -n far link set far up
	start far
	echo 'state_dir: /var/lib/fwd' >>/etc/fwd/fwd.yaml
	systemctl start fwd
	local pid
	pid=$(unit MainPID)
	grep -q '^Seccomp:.2' "/proc/$pid/status"
	grep -q '^CapEff:.0*2000$' "/proc/$pid/status"
	fails nsenter --mount --target "$pid" touch /etc/written
	for via in udp://192.0.2.2 tcp://192.0.2.2; do
		fwd route add /far $via
		eventually fwd ping /far -c 1
		fwd route remove /far $via
	done
	fwd route add /far 'ether://[02:00:00:00:00:02]/near'
	eventually fwd ping /far -c 1
	echo 'strategies: {/reloaded: multicast}' >>/etc/fwd/fwd.yaml
	systemctl reload fwd
	eventually sh -c 'fwd strategy list | grep /reloaded'
	fwd reload
	echo 'no_such_key: 1' >>/etc/fwd/fwd.yaml
	fails systemctl reload fwd
	sed -i /no_such_key/d /etc/fwd/fwd.yaml
	[[ $(unit MainPID) == "$pid" ]]
	# A member of the group manages it; another user may only ask.
	as_user "$(id -g fwd)" fwd strategy set /member multicast
	fails as_user 1000 fwd strategy set /other multicast
	as_user 1000 fwd ping /far -c 1
	systemctl restart fwd
	eventually fwd ping /far -c 1 # by the route that it kept
	systemctl stop fwd
	[[ $(unit Result) == success && ! -e /run/nfd ]]
	journalctl --sync
	journalctl _COMM=fwd --output cat >/tmp/journal.log
	grep -q ready /tmp/journal.log
	fails grep -iE 'denied|not permitted|read-only|^[^ ]*\s(warn|error)\s' /tmp/journal.log
}

# systemd leaves a working daemon alone for more than WatchdogSec, and replaces one that hangs or dies.
watchdog() {
	systemctl start fwd
	sleep 70
	restarted 0
	kill -STOP "$(unit MainPID)"
	eventually restarted 1
	kill -KILL "$(unit MainPID)"
	eventually restarted 2
	systemctl stop fwd
}

restarted() { [[ $(unit NRestarts) == "$1" ]] && fwd status >/dev/null; }

# An upgrade restarts the service, and removal stops it.
removal() {
	systemctl start fwd
	local pid
	pid=$(unit MainPID)
	dpkg --install --force-depends /tests/fwd.deb
	[[ $(unit MainPID) != "$pid" ]]
	fwd status >/dev/null
	dpkg --purge fwd
	fails systemctl is-active fwd
	[[ ! -e /usr/bin/fwd && ! -e /etc/fwd && ! -e /run/nfd ]]
}

# Both nodes are on VLAN 7 of one cable; only a is on VLAN 8.
vlans() {
	local group='ether://[01:00:5e:00:17:aa]'
	ip netns add a
	ip netns add b
	ip link add trunk netns a address 02:00:00:00:00:0a type veth peer name trunk netns b address 02:00:00:00:00:0b
	for node in a b; do
		ip -n $node link set trunk up
		ip -n $node link add link trunk name seven up type vlan id 7
		start $node
	done
	ip -n a link add link trunk name eight up type vlan id 8
	head -c 100000 /dev/urandom >/tmp/file
	on b put /b/file /tmp/file &>/dev/null &
	for via in "$group/seven" 'ether://[02:00:00:00:00:0b]/seven' "$group/trunk"; do
		eventually on a route add /b "$via"
		eventually on a ping /b -c 1
		on a get /b/file | cmp - /tmp/file
		on a cs erase /b
		on a route remove /b "$via"
	done
	# A tagged frame belongs to its VLAN's face alone, and one of an unknown VLAN to none.
	local before
	before=$(on b face show "$group/trunk" --json | grep '"in_interests"')
	on a route add /b "$group/seven"
	on a ping /b -c 3
	on a route remove /b "$group/seven"
	on a route add /b "$group/eight"
	fails on a ping /b -c 2 -o 2s
	[[ $(on b face show "$group/trunk" --json | grep '"in_interests"') == "$before" ]]
}

netem() { PYTHONPATH=/tests/deploy/mininet python3 /tests/test/vm/netem.py; }

# Every kind of application and event, on links that netem delays.
scenarios() {
	modprobe tun
	cd /tests/deploy/mininet
	python3 -m unittest -v -k every_kind tests.test_run
}

tools() {
	fwd sim --quiet grid:4x4
	fwd sim --quiet --strict /usr/share/doc/fwd/examples/sim/failover.yaml
	fwd demo
}

passed=0 failed=0
for check in "$@"; do
	echo "=== $check"
	(
		set -eo pipefail
		trap 'echo "line $LINENO: $BASH_COMMAND"' ERR
		set -E
		"$check"
	)
	# shellcheck disable=SC2181 # in a condition, the subshell would ignore set -e
	if (($? == 0)); then
		passed=$((passed + 1))
	else
		failed=$((failed + 1))
		echo "FAILED: $check"
		tail /tmp/*.log 2>/dev/null
	fi
done
echo "$passed passed, $failed failed"
