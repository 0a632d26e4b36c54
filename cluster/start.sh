#!/usr/bin/env bash
# Start Ray on this host, and on the head MLflow too: start.sh head|worker [OPTIONS OF ray start]
set -euo pipefail
scripts=$(dirname "$(realpath "$0")")
role=$1
shift

set -a
source "$scripts/settings.env"
PATH=~/failcast/venv/bin:$PATH
no_proxy=127.0.0.1,localhost,${no_proxy:-${NO_PROXY:-}}
set +a
cd ~/failcast # Jobs start here, so their results are in ~/failcast/results.
ulimit -n "$(ulimit -Hn)"

ray stop
if [[ $role == worker ]]; then
  exec ray start "$@"
fi

# Without this file the head asks cloud metadata addresses where it is. `ray up` has written a real one.
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml
ray start --head --port 6379 --dashboard-host 127.0.0.1 --disable-usage-stats "$@"
bash "$scripts/mlflow.sh" "$(pgrep --newest --euid "$(id -u)" --exact gcs_server)"
