#!/usr/bin/env bash
# Install the copy of the checkout in ~/failcast/source into ~/failcast/venv. The launcher runs this on every host.
set -euo pipefail
cd ~/failcast

# Hosts may share one home folder: the first installs, and the others find the work done.
exec 9>install.lock
flock 9

[[ -x venv/bin/python ]] || "${PYTHON:-python3}" -m venv venv
checksum=$(cd source && find core search experiments pyproject.toml constraints.txt -type f -exec sha256sum {} + | sort | sha256sum)
if [[ $checksum != "$(cat venv/installed 2>/dev/null)" ]]; then
  rm -rf source/build
  venv/bin/python -m pip install --quiet --constraint source/constraints.txt ./source
  echo "$checksum" >venv/installed
fi

# `ray down` and `ray exec` look for `ray` on the PATH. Last on it, this shadows none of the user's own programs.
mkdir -p bin
ln -sf ../venv/bin/ray ../venv/bin/failcast bin/
line='PATH="$PATH:$HOME/failcast/bin"'
grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >>~/.bashrc
