#!/bin/sh
# The first process of a guest of run.sh.
[ $$ = 1 ] || { echo "run this through test/vm/run.sh" >&2 && exit 2; }
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

# What the scripts of packages that were only unpacked would have done.
if [ ! -e /etc/passwd ]; then
	echo root:x:0:0::/:/bin/sh >/etc/passwd
	echo root:x:0: >/etc/group
	mkdir -p /var/lib/dpkg
	touch /var/lib/dpkg/status /etc/machine-id
	depmod
fi
exec /lib/systemd/systemd --unit=tests.service --show-status=no
