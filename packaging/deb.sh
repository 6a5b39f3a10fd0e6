#!/bin/bash
# Builds the Debian package and prints its path. Needs dpkg-dev.
#
#     packaging/deb.sh [BINARY]
#
# Without BINARY it makes a release build first. DEBFULLNAME and DEBEMAIL name whoever distributes it.
set -euo pipefail
umask 022
binary=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
if [ -z "$binary" ]; then
    cargo build --release --locked >&2
    binary=$target/release/ebbd
fi
version=$("$binary" --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)
# Debian requires an address, and the project has none, so the default is in a reserved domain.
maintainer="${DEBFULLNAME:-The ebbd authors} <${DEBEMAIL:-noreply@example.org}>"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/ebbd
share=$root/usr/share

install -D "$binary" "$root/usr/bin/ebbd"
install -Dm644 systemd/*.{service,timer} -t "$root/lib/systemd/system"
install -Dm644 config/ebbd.toml systemd/plan.env -t "$root/etc/ebbd"
# Laid out as in the source, so that the pages' links and commands hold.
install -Dm644 README.md -t "$share/doc/ebbd"
install -m644 LICENSE "$share/doc/ebbd/copyright"
ln -s copyright "$share/doc/ebbd/LICENSE"
cp -r docs "$share/doc/ebbd"
install -Dm644 fixtures/*.pcap* -t "$share/ebbd/fixtures"
cp -r config "$share/ebbd"
# These build from the source.
rm "$share"/ebbd/config/demo/{Dockerfile*,compose.yml}
ln -s ../../ebbd/{config,fixtures} "$share/doc/ebbd"
printf 'ebbd (%s) unstable; urgency=medium\n\n  * ebbd %s; the Git history lists the changes.\n\n -- %s  %s\n' \
    "$version" "$version" "$maintainer" "$(date -uR -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")" |
    gzip -9n >"$share/doc/ebbd/changelog.gz"
chmod -R u=rwX,go=rX "$share"
"$binary" man "$share/man/man1"
gzip -9n "$share"/man/man1/*
completion() { "$binary" completions "$1" | install -Dm644 /dev/stdin "$share/$2"; }
completion bash bash-completion/completions/ebbd
completion zsh zsh/vendor-completions/_ebbd
completion fish fish/vendor_completions.d/ebbd.fish

size=$(du -sk "$root" | cut -f1)
install -D packaging/debian/{postinst,prerm,postrm} -t "$root/DEBIAN"
printf '/etc/ebbd/%s\n' ebbd.toml plan.env >"$root/DEBIAN/conffiles"
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
# dpkg-shlibdeps insists on a source package around the binary.
echo 'Source: ebbd' >"$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/ebbd" | sed 's/^shlibs:Depends=//')
control=$(sed -e "s/@VERSION@/$version/; s/@ARCHITECTURE@/$architecture/; s/@SIZE@/$size/; s/@DEPENDS@/$depends/" \
    packaging/debian/control)
echo "${control/@MAINTAINER@/"$maintainer"}" >"$root/DEBIAN/control"

package=$target/debian/ebbd_${version}_$architecture.deb
mkdir -p "$target/debian"
dpkg-deb --root-owner-group --build "$root" "$package" >&2
echo "$package"
