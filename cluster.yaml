# Failcast on a lab's own SSH hosts. Fill in `provider` and `auth`, then, from this folder:
#   ray up cluster.yaml -y --disable-usage-stats
# docs/cluster.md has the rest. Each host needs Linux, rsync and the same Python, 3.11 or later, with venv.
cluster_name: failcast

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESS_1, WORKER_ADDRESS_2]

auth:
  ssh_user: SSH_USER
  # Ray copies this key to the head, which starts the workers with it. Make one for this cluster alone.
  ssh_private_key: ~/.ssh/failcast

auth_mode: token

# Named one by one: Ray reads every file under a mount, excluded or not, and the checkout holds .venv and results.
file_mounts:
  ~/failcast/source/core: core
  ~/failcast/source/search: search
  ~/failcast/source/experiments: experiments
  ~/failcast/source/cluster: cluster
  ~/failcast/source/pyproject.toml: pyproject.toml
  ~/failcast/source/constraints.txt: constraints.txt
  ~/failcast/source/README.md: README.md
rsync_exclude: [__pycache__]

setup_commands:
  - PYTHON=python3 bash ~/failcast/source/cluster/install.sh

# Arguments are passed on to `ray start`: --num-cpus 8, say, to leave cores for others.
head_start_ray_commands:
  # On a list of hosts, Ray 2.61's newer autoscaler counts the head as a worker, and so leaves one host out.
  - >-
    RAY_enable_autoscaler_v2=0
    bash ~/failcast/source/cluster/start.sh head --autoscaling-config ~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - bash ~/failcast/source/cluster/start.sh worker --address "$RAY_HEAD_IP:6379"
