# What the scripts in this folder share.

# Without cached bytecode, each of the tests' many processes would spend most of its time on imports.
unset PYTHONDONTWRITEBYTECODE

# need_packages NAME...: installs those of Debian's packages that are missing.
need_packages() {
    if [ "$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" != $# ]; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
    fi
}

# conda_python FOLDER VERSION [OPTION...]: installs conda-forge's Python.
conda_python() {
    micromamba create --quiet --yes --prefix "$1" --override-channels --channel conda-forge "python=$2" "${@:3}"
}

# copy_sources FOLDER: makes FOLDER a copy of the working tree, and keeps the .venv that it has.
copy_sources() {
    mkdir -p "$1"
    find "$1" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
    git ls-files -z --cached --others --exclude-standard | tar --create --null --ignore-failed-read --files-from - |
        tar --extract --directory "$1"
}
