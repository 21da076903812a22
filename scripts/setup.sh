# Set-up for the other scripts, on Debian or Ubuntu. They source this, and then run in the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

product_packages=(build-essential pkg-config python3-venv python3-dev opencl-c-headers libjansson-dev libstb-dev)
driver_packages=(ocl-icd-libopencl1 pocl-opencl-icd)

# Asks for root only if something is missing.
install_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *" installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Usage: enter_environment FOLDER [options of venv]
enter_environment() {
    [[ -x $1/bin/pip ]] || /usr/bin/python3 -m venv "${@:2}" "$1"
    export PATH="$PWD/$1/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
    unset PYTHONDONTWRITEBYTECODE # packages are installed uncompiled, so each new process would compile them again
}

# Debian's PyTorch is a small CPU build, where PyPI's is several GB. The environment sees it, and the NumPy that it was
# built for, among the system's packages.
enter_development_environment() {
    install_packages "${product_packages[@]}" "${driver_packages[@]}" "$@"
    if [[ $(apt-cache show python3-torch 2>/dev/null) ]]; then
        install_packages python3-torch libopenblas0-serial
    fi
    enter_environment build/venv --system-site-packages
    local numpy opencv=()
    numpy=$(/usr/bin/python3 -c 'import numpy; print(f"numpy<{int(numpy.__version__[0]) + 1}")' 2>/dev/null || echo numpy)
    [[ $numpy != "numpy<2" ]] || opencv=('opencv-python-headless<4.12') # or pip downloads each later one to refuse it
    pip install --quiet --no-compile "$numpy" "${opencv[@]}" -r scripts/requirements.txt '.[bags,heic,onnx,opencv,plots,train,view]'
}
