# Shared by the tools: where builds are kept, and how the package gets installed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Outside the tree, which R CMD build copies whole, and one for each checkout,
# because cargo judges freshness by file times.
cache="${XDG_CACHE_HOME:-$HOME/.cache}/throng/$(printf %s "$root" | cksum | cut -d ' ' -f 1)"
mkdir -p "$cache/library"

export CARGO_TARGET_DIR="$cache/target"
export THRONG_MANIFEST="$root/src/rust/Cargo.toml"
export PATH="$PATH:$HOME/.cargo/bin"
export R_LIBS="$cache/library${R_LIBS:+:$R_LIBS}"

# Installs this checkout into its own library, unless it is there already.
install_package() {
  local stamp="$cache/library/throng/installed" log="$cache/install.log"
  if [ -f "$stamp" ] && [ -z "$(cd "$root" && find DESCRIPTION NAMESPACE R inst src \
    -path src/rust/target -prune -o -newer "$stamp" -print -quit)" ]; then
    return
  fi
  echo "Building throng; the first build takes a few minutes." >&2
  if ! R CMD INSTALL --library="$cache/library" "$root" >"$log" 2>&1; then
    cat "$log" >&2
    return 1
  fi
  touch "$stamp"
}

# Runs the named R scripts of a folder, or all of them, each in a process of its own.
run_scripts() {
  local folder=$1 scripts=() name
  shift
  "$root/tools/set-up" run
  install_package
  cd "$root"
  for name in "$@"; do scripts+=("$folder/${name%.R}.R"); done
  [ $# -gt 0 ] || scripts=("$folder"/*.R)
  for name in "${scripts[@]}"; do
    echo "== $name"
    Rscript "$name"
  done
}
