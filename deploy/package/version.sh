#!/usr/bin/env bash
# Usage: version.sh DESCRIPTION
# Turns what git describe prints into a Debian version that sorts in release order:
#   no tag yet < v1.2.3-rc1 < v1.2.3-rc1-4-gabcdef0 < v1.2.3 < v1.2.3-4-gabcdef0 < v1.2.4
set -euo pipefail
rest=$1 dirty='' since=''

if [[ $rest == *-dirty ]]; then
	rest=${rest%-dirty} dirty=+dirty since=+0
fi
if [[ $rest =~ ^(.*)-([0-9]+)-(g[0-9a-f]+)$ ]]; then
	rest=${BASH_REMATCH[1]} since=+${BASH_REMATCH[2]}+${BASH_REMATCH[3]}
fi

if [[ $rest =~ ^v?([0-9]+\.[0-9][0-9A-Za-z.+~-]*)$ ]]; then
	release=${BASH_REMATCH[1]/-/\~}
	echo "${release//-/.}$since$dirty"
else
	# A commit's name has no order. The date tells apart shallow clones, which all count one commit.
	commits=$(git rev-list --count HEAD 2>/dev/null || echo 0)
	date=$(git log -1 --format=%ct 2>/dev/null || echo 0)
	echo "0.0.1~0.$commits.$date+g${rest//[^0-9A-Za-z]/}$dirty"
fi
