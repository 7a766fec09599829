#!/usr/bin/env bash
# Usage: run.sh [amd64|arm64]...
# Tests, in qemu guests made from Debian's packages, what a container cannot: netem,
# VLANs, the systemd sandbox and the arm64 package. A guest has no network device.
# DIST names a folder of packages that are already built; ACCEL=tcg does without KVM.
set -euo pipefail
cd "$(dirname "$0")/../.."
(($#)) || set -- amd64 arm64
work=$PWD/.tools/vm suite=bookworm
mkdir -p "$work"

for tool in mmdebstrap qemu-system-x86_64 qemu-system-aarch64 mke2fs cpio; do
	if ((EUID != 0)) || ! command -v $tool >/dev/null; then
		echo "this needs root, and: apt-get install mmdebstrap qemu-system-x86 qemu-system-arm e2fsprogs cpio" >&2
		exit 1
	fi
done

# bootstrap ARCH VARIANT PACKAGES makes a root folder once, from this machine's mirror of Debian.
bootstrap() {
	local root=$work/$1 mirror
	[[ -e $root.made ]] && return
	rm -rf --one-file-system "$root"
	# shellcheck disable=SC2016 # apt's placeholder
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -1)
	apt-config dump | grep -iE '^Acquire::(https?::|Check)' >"$work/apt.conf" || true
	unshare --mount mmdebstrap --quiet --architectures="$1" --variant="$2" --include="$3" --aptopt="$work/apt.conf" \
		--dpkgopt='path-exclude=/usr/share/locale/*' $suite "$root" ${mirror:+"$mirror"}
	touch "$root.made"
}

# add_tests ARCH copies the package and the tests into a root folder.
add_tests() {
	local into=$work/$1/tests
	rm -rf "$into"
	mkdir "$into"
	cp "$DIST"/fwd_*_"$1".deb "$into/fwd.deb"
	cp -r test/vm/guest.sh test/vm/netem.py deploy/mininet "$into/"
}

# boot ARCH COMMAND... runs qemu, and passes if the guest says so.
boot() {
	local log=$work/$1.log accel=${ACCEL:-tcg}
	if [[ -z ${ACCEL:-} && -w /dev/kvm && $1 == "$(dpkg --print-architecture)" ]]; then accel=kvm; fi
	shift
	timeout --foreground 30m "$@" -accel "$accel" -m 1536 -nic none -display none -monitor none -serial stdio -no-reboot </dev/null | tee "$log"
	grep -q '^[1-9][0-9]* passed, 0 failed' "$log"
}

amd64() {
	local root=$work/amd64
	bootstrap amd64 essential linux-image-cloud-amd64,systemd-sysv,kmod,passwd,iproute2,nftables,mininet,net-tools,python3
	add_tests amd64
	cat >"$root/etc/systemd/system/tests.service" <<-UNIT
		[Service]
		ExecStart=/tests/guest.sh package service vlans netem
		ExecStopPost=/bin/systemctl --force --force poweroff
		StandardOutput=tty
	UNIT
	mke2fs -q -F -t ext4 -d "$root" "$root.img" 2G
	boot amd64 qemu-system-x86_64 -cpu max -kernel "$root"/boot/vmlinuz-* -initrd "$root"/boot/initrd.img-* \
		-drive "file=$root.img,format=raw,if=virtio" -append 'root=/dev/vda rw console=ttyS0 quiet panic=-1 systemd.unit=tests.service'
}

# The packages are only unpacked, since their scripts cannot run on another processor. So this guest has no systemd.
arm64() {
	local root=$work/arm64
	bootstrap arm64 extract linux-image-cloud-arm64,bash,dash,coreutils,grep,sed,diffutils,dpkg,libc-bin,mount,util-linux,kmod,passwd,iproute2
	add_tests arm64
	cat >"$root/init" <<-'INIT'
		#!/bin/bash
		export PATH=/usr/sbin:/usr/bin:/sbin:/bin
		mkdir -p /proc /sys /dev /run /tmp /var/lib/dpkg
		mount -t proc proc /proc && mount -t sysfs sys /sys && mount -t devtmpfs dev /dev
		echo root:x:0:0::/:/bin/sh >/etc/passwd && echo root:x:0: >/etc/group
		touch /var/lib/dpkg/status
		depmod && modprobe -a veth 8021q
		ip link set lo up
		/tests/guest.sh package vlans tools
		echo o >/proc/sysrq-trigger && sleep 60
	INIT
	chmod +x "$root/init"
	(cd "$root" && find . \( -path ./boot -o -path ./var/cache -o -path ./usr/share/locale \
		-o -name '*.ko' ! -path '*/kernel/net/[8l]*' ! -name veth.ko \) -prune -o -print | cpio --quiet -o -H newc) >"$root.cpio"
	boot arm64 qemu-system-aarch64 -machine virt -cpu cortex-a72 -kernel "$root"/boot/vmlinuz-* -initrd "$root.cpio" -append 'quiet panic=-1'
}

if [[ -z ${DIST:-} ]]; then
	DIST=$work/dist
	rm -rf "$DIST"
	make package DIST="$DIST" ARCHES="$*"
fi
for arch in "$@"; do
	case $arch in
	amd64 | arm64) "$arch" ;;
	*) echo "there is no guest for $arch" >&2 && exit 2 ;;
	esac
done
