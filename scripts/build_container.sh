#!/usr/bin/env bash
# Builds docker/Dockerfile with no container engine and no registry, starts the image's entry point as its user, and
# waits for a starter label on its WebSocket. docs/install.md says what that shows.
#
# Usage, as root on Debian with buildah, debootstrap and iproute2: scripts/build_container.sh BASE_FOLDER
#
# BASE_FOLDER holds a Debian 12 with Python, which stands in for the base image. If it is missing, debootstrap makes it,
# from DEBIAN_MIRROR if that is set. It is kept for the next run; the images are not.
set -euo pipefail
base_folder=$(realpath "${1:?Name the folder for the base system.}")
cd "$(dirname "$0")/.."

storage=$(mktemp -d)
trap 'rm -rf --one-file-system "$storage"' EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker # The OCI format has no health check.
buildah=(buildah --storage-driver vfs --root "$storage/root" --runroot "$storage/run")
certificates=/etc/ssl/certs/ca-certificates.crt

step() { printf '\n== %s (%ss)\n' "$1" "$SECONDS"; }

step "Base image"
if [ ! -x "$base_folder/usr/bin/pip" ]; then
    debootstrap --variant=minbase --include=python3,python3-pip,python3-venv,python-is-python3,ca-certificates \
        bookworm "$base_folder" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"} >/dev/null
fi
# Python's own image lets pip install into it.
rm -f "$base_folder"/usr/lib/python3*/EXTERNALLY-MANAGED "$base_folder"/var/cache/apt/archives/*.deb
base=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$base" "$base_folder" /
# The build trusts what this machine trusts, and uses its package index.
"${buildah[@]}" add --quiet "$base" "$certificates" "$certificates"
"${buildah[@]}" config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin --env LANG=C.UTF-8 \
    --env "SSL_CERT_FILE=$certificates" --env "PIP_CERT=$certificates" \
    ${PIP_INDEX_URL:+--env "PIP_INDEX_URL=$PIP_INDEX_URL" --env "UV_DEFAULT_INDEX=$PIP_INDEX_URL"} "$base"
"${buildah[@]}" commit --quiet --rm "$base" eegaffect-base

step "Build"
"${buildah[@]}" build --pull-never --build-arg BASE_IMAGE=localhost/eegaffect-base \
    --file docker/Dockerfile --tag eegaffect .
"${buildah[@]}" images

step "Run"
container=$("${buildah[@]}" from --pull-never localhost/eegaffect)
"${buildah[@]}" inspect --type image localhost/eegaffect >"$storage/image.json"
# The image listens on every address, so it runs where loopback is the only one.
unshare --net sh -c 'ip link set lo up && exec "$@"' sh \
    timeout 600 "${buildah[@]}" run --volume "$PWD/scripts/use_container.py:/use_container.py:ro" \
    "$container" -- python /use_container.py <"$storage/image.json"

step "Passed"
