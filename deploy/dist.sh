#!/bin/sh
# dist.sh FOLDER OS/ARCH...
# Builds a static archive for each platform, a .deb for each Linux one, and their checksums.
set -eu
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
umask 022
version=${VERSION:-$(git describe --tags --match 'v[0-9]*' 2>/dev/null || git log -1 --date=format:%Y%m%d.%H%M --format=0.0~%cd.%h)}
version=${version#v}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

deb() {
	root=$work/deb-$arch
	install -D "$folder/stowhub" "$root/usr/bin/stowhub"
	install -Dm644 deploy/stowhub.service "$root/lib/systemd/system/stowhub.service"
	install -Dm640 deploy/debian/config.toml "$root/etc/stowhub/config.toml"
	install -Dm644 LICENSE "$root/usr/share/doc/stowhub/copyright"
	cp -R docs/* "$root/usr/share/doc/stowhub"
	install -Dm644 deploy/debian/conffiles "$root/DEBIAN/conffiles"
	install deploy/debian/postinst deploy/debian/prerm "$root/DEBIAN"
	sed "s/@VERSION@/$version/; s/@ARCH@/$arch/" deploy/debian/control >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/stowhub_${version}_$arch.deb" >/dev/null
}

for platform; do
	os=${platform%/*} arch=${platform#*/}
	name=stowhub_${version}_${os}_$arch
	folder=$work/$name
	mkdir "$folder"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags='-s -w' -o "$folder/" .
	cp -R README.md LICENSE config.sample.json docs "$folder"
	case $os in
	windows) (cd "$work" && zip -qr - "$name") >"$out/$name.zip" ;;
	*) tar -C "$work" -czf "$out/$name.tar.gz" "$name" ;;
	esac
	[ "$os" != linux ] || deb
done
cd "$out"
sha256sum stowhub_"$version"_* >SHA256SUMS
cat SHA256SUMS
