# Building for other systems, with Zig as the C compiler. Sourced after setup.sh.

declare -A zig_targets=([linux-x86_64]=x86_64-linux-gnu.2.28 [linux-aarch64]=aarch64-linux-gnu.2.28
                        [windows-x86_64]=x86_64-windows-gnu [darwin-aarch64]=aarch64-macos.11.0
                        [darwin-x86_64]=x86_64-macos.11.0)
cross=$PWD/build/cross

# apt-get with lists of its own, and nothing installed. Usage: private_apt ARCHITECTURE ARGUMENT...
private_apt() {
    local root=$cross/apt-$1
    mkdir -p "$root"/{lists/partial,archives/partial,sources}
    touch "$root/status"
    local options=(-qq -o "APT::Architecture=$1" -o "APT::Architectures=$1" -o "Dir::State::lists=$root/lists"
                   -o "Dir::State::status=$root/status" -o "Dir::Cache=$root" -o Dir::Etc::sourcelist=/dev/null
                   -o "Dir::Etc::sourceparts=$root/sources" -o APT::Sandbox::User=root -o Debug::NoLocking=1)
    if [[ ! -f $root/updated ]]; then # the system's own main archive, with its sources
        apt-get indextargets --format '$(REPO_URI) $(RELEASE)' 'Created-By: Packages' 'Component: main' \
            "Release: $(. /etc/os-release && echo "$VERSION_CODENAME")" "Origin: $(. /etc/os-release && echo "${NAME%% *}")" |
            sed -n '1s/.*/deb & main\ndeb-src & main/p' >"$root/sources/main.list"
        apt-get "${options[@]}" update && touch "$root/updated"
    fi
    apt-get "${options[@]}" "${@:2}"
}

# Leaves the compiler, a static Jansson and Meson's cross file in $cross/TARGET. Usage: prepare_target TARGET
prepare_target() {
    local prefix=$cross/$1 system=${1%-*} cpu=${1#*-} zig
    [[ ${zig_targets[$1]:-} ]] || { echo "$1 is none of ${!zig_targets[*]}" >&2; return 2; }
    [[ ! -f $prefix/meson.ini ]] || return 0
    install_packages "${product_packages[@]}" cmake dpkg-dev git
    pip install --quiet --no-compile ziglang==0.15.2
    zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig
    mkdir -p "$prefix"/{bin,include,licences} "$cross/sources"
    printf '#!/bin/sh\nexec "%s" cc -target %s "$@"\n' "$zig" "${zig_targets[$1]}" >"$prefix/bin/cc"
    # Zig cannot link the thin archives that Meson's T asks for.
    printf '#!/bin/bash\nexec "%s" ar "${1/T/}" "${@:2}"\n' "$zig" >"$prefix/bin/ar"
    printf '#!/bin/sh\nexec "%s" ranlib "$@"\n' "$zig" >"$prefix/bin/ranlib"
    chmod +x "$prefix"/bin/*
    ln -sfn /usr/include/CL "$prefix/include/CL"

    compgen -G "$cross/sources/jansson-*" >/dev/null ||
        (cd "$cross/sources" && private_apt "$(dpkg --print-architecture)" source jansson >/dev/null 2>&1)
    local cmake_system=${system^}
    [[ $system != darwin ]] || cmake_system=Generic # for Darwin, CMake wants Apple's tools
    cmake -S "$cross"/sources/jansson-* -B "$prefix/jansson" -DCMAKE_SYSTEM_NAME="$cmake_system" -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_C_COMPILER="$prefix/bin/cc" -DCMAKE_AR="$prefix/bin/ar" -DCMAKE_RANLIB="$prefix/bin/ranlib" \
        -DCMAKE_C_FLAGS='-w -fPIC -fvisibility=hidden' -DCMAKE_INSTALL_PREFIX="$prefix" -DJANSSON_BUILD_DOCS=OFF \
        -DJANSSON_EXAMPLES=OFF -DJANSSON_WITHOUT_TESTS=ON -Wno-dev >/dev/null
    cmake --build "$prefix/jansson" --parallel --target install >/dev/null
    cp "$cross"/sources/jansson-*/LICENSE "$prefix/licences/jansson.txt"
    if [[ $system == windows ]]; then
        cp "${zig%/*}/lib/libc/mingw/COPYING" "$prefix/licences/mingw-w64.txt"
        sed '/\*\//q' "${zig%/*}/lib/libc/mingw/winpthreads/thread.c" >"$prefix/licences/winpthreads.txt"
    fi
    cat >"$prefix/meson.ini" <<END
[binaries]
c = '$prefix/bin/cc'
ar = '$prefix/bin/ar'
pkg-config = 'pkg-config'
[properties]
pkg_config_libdir = '$prefix/lib/pkgconfig'
needs_exe_wrapper = true
[built-in options]
c_args = ['-isystem', '$prefix/include']
c_link_args = ['-s']
[host_machine]
system = '$system'
cpu_family = '$cpu'
cpu = '$cpu'
endian = 'little'
END
}
