#!/bin/bash
# The demo over SocketCAN: in a network namespace of its own if this kernel has vcan, else under
# Debian's kernel in QEMU. The guest has no network device and sees our files read-only.
# Arguments go to transport_demo.py.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin
demo=("$PWD/.venv/bin/python" "$PWD/tools/transport_demo.py" socketcan)

if unshare --map-root-user --net ip link add vcan0 type vcan 2>/dev/null; then
    exec unshare --map-root-user --net "${demo[@]}" "$@"
fi

echo "No vcan interface can be made here, so the demo runs in QEMU."
for tool in qemu-system-x86_64 busybox ip; do
    command -v $tool >/dev/null || {
        echo "Missing $tool: sudo apt-get install qemu-system-x86 busybox-static iproute2" >&2
        exit 1
    }
done
if ldd "$(command -v busybox)" >/dev/null 2>&1; then
    echo "This busybox needs libraries: sudo apt-get install busybox-static" >&2
    exit 1
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
if [ -z "${KERNEL_DEB:-}" ]; then
    package=$(apt-cache depends linux-image-amd64 2>/dev/null |
        awk '/Depends: linux-image/ {print $2}') || true
    if [ -z "$package" ]; then
        echo "apt has no Debian kernel: set KERNEL_DEB to a linux-image-*-amd64 package file" >&2
        exit 1
    fi
    (cd "$work" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package")
    KERNEL_DEB=$(echo "$work"/*.deb)
fi
dpkg-deb --fsys-tarfile "$KERNEL_DEB" | tar -x -C "$work" --wildcards \
    '*/vmlinuz-*' '*/virtio*.ko*' '*/9p*.ko*' '*fs/netfs*' '*/can*.ko*' '*cache.ko*'

release=$(basename "$work"/boot/vmlinuz-* | cut -d- -f2-)
mkdir -p "$work"/initrd/{bin,host,proc,lib/modules/"$release"}
find "$work" -path "$work/initrd" -prune -o -name '*.ko*' \
    -exec cp -t "$work/initrd/lib/modules/$release" {} +
cp "$(command -v busybox)" "$work/initrd/bin/"
run=$(printf '%q ' env -i "HOME=$HOME" "PATH=$PATH" TMPDIR=/dev/shm ROS_HOME=/dev/shm \
    "${demo[@]}" --period 0.05 --patience 1.5 "$@")
cat >"$work/initrd/init" <<INIT
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
depmod
modprobe -a virtio_pci 9pnet_virtio 9p can_raw vcan
mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs dev /host/dev
mkdir /host/dev/pts /host/dev/shm
mount -t devpts pts /host/dev/pts
mount -t tmpfs shm /host/dev/shm
chroot /host $run
echo "The demo ended with code \$?"
poweroff -f
INIT
chmod +x "$work/initrd/init"
(cd "$work/initrd" && find . | busybox cpio -o -H newc 2>/dev/null) >"$work/initrd.cpio"

.venv/bin/python -m compileall -q festo_driver festo_kinematics festo_sim  # the guest cannot
# With -icount the guest's clock counts instructions, so slow emulation makes no cycle late.
timeout --foreground 30m qemu-system-x86_64 -accel tcg -icount shift=0 -cpu Nehalem -m 3G \
    -nodefaults -nic none -display none -serial stdio -no-reboot \
    -kernel "$work/boot/vmlinuz-$release" -initrd "$work/initrd.cpio" \
    -append "console=ttyS0 quiet panic=-1 mitigations=off" \
    -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
    </dev/null | tee "$work/log"
grep -q "^The demo ended with code 0" "$work/log"
