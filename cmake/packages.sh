# Sourced by the scripts that need Debian or Ubuntu packages.

# Installs those of the named packages that are missing, and says so.
install_missing() {
  if ! command -v apt-get > /dev/null; then
    echo "No apt-get here, so these or their equivalents must be installed already: $*"
    return
  fi
  local missing=() package sudo=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2> /dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}"
  ((EUID == 0)) || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "${missing[@]}" > /dev/null
}
