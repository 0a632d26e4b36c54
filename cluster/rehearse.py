"""Run cluster.yaml itself, by the commands of docs/cluster.md, on test hosts with no route out. As root:

    pip download --no-deps --dest build/wheels setuptools
    pytest -s cluster/rehearse.py

Only the addresses, the user and the key are filled in. No package index is in reach, so each host's venv starts out
seeing this environment's packages, and the set-up builds and installs Failcast alone.
"""

import json
import shutil
import subprocess
import sysconfig
import time
from pathlib import Path

import yaml
from cluster_search import SEARCH, assert_undisturbed, cluster_settings, trials_begun, write_search
from hosts import HOME, network
from runs import wait_until
from support import ROOT

WHEELS = ROOT / "build" / "wheels"
MLFLOW = cluster_settings()["MLFLOW_TRACKING_URI"]
DASHBOARD = "http://127.0.0.1:8265"
PATIENCE = 1800


def test_the_documented_commands(tmp_path):
    assert list(WHEELS.glob("setuptools*")), "First: pip download --no-deps --dest build/wheels setuptools"
    with network(tmp_path, "head", "worker1", "worker2", "laptop") as (*hosts, machine):
        head, *workers = hosts
        laptop = Laptop(machine, head, workers)
        proxies = [prepare(host, laptop.public_key) for host in hosts]

        bring_up(laptop, hosts)
        check_what_is_open(laptop, head)
        outlive_the_laptop_and_a_worker(laptop, head, workers)
        reproduce_and_fetch(laptop)
        take_down(laptop, hosts)

        # The next day.
        machine.kill()
        machine.boot()
        bring_up(laptop, hosts)
        assert laptop.has_experiment("searches")
        take_down(laptop, hosts)

        calls = [line for proxy in proxies for line in proxy.output.splitlines() if " HTTP/1." in line]
        assert len(calls) == 1, calls
        assert "/control" in calls[0]
        report("no host called out")


def bring_up(laptop, hosts):
    laptop.run("ray up cluster.yaml -y --disable-usage-stats")
    laptop.open_tunnel()
    wait_for_all(laptop, hosts)


def wait_for_all(laptop, hosts):
    def living():
        time.sleep(10)
        nodes = json.loads(laptop.machine.run("ray list nodes --format json 2>/dev/null"))
        return {node["node_ip"] for node in nodes if node["state"] == "ALIVE"}

    wait_until(lambda: living() == {host.address for host in hosts}, PATIENCE)
    report("all three hosts are in the cluster")


def take_down(laptop, hosts):
    laptop.run("ray down cluster.yaml -y")
    wait_until(lambda: not any(map(leftovers, hosts)), 300)
    report("no Ray or MLflow process is left on any host")


def check_what_is_open(laptop, head):
    sockets = [line.split()[3] for line in head.run("ss -Hltn").splitlines()]
    assert {each for each in sockets if each.endswith((":8265", ":5050"))} == {"127.0.0.1:8265", "127.0.0.1:5050"}
    assert laptop.http_status(f"{DASHBOARD}/api/jobs/") == 401
    assert laptop.http_status(MLFLOW) == 200
    # That the proxy would see a call by one of Ray's processes.
    laptop.run("""ray job submit -- python -c "import requests; requests.get('http://127.0.0.2/control')" """)
    report("the dashboard and MLflow listen on loopback, and the dashboard asks for the token")


def outlive_the_laptop_and_a_worker(laptop, head, workers):
    write_search(laptop.checkout)
    head.write("stuck", "")
    for worker in workers:
        worker.write("stuck", "")
    laptop.run("ray rsync-up cluster.yaml mine/ '~/failcast/mine/'")
    laptop.run(f"ray job submit --no-wait --submission-id mine -- {SEARCH} --out results/mine")
    laptop.machine.kill()
    report("the laptop is off")
    for host in (head, *workers):
        wait_until((host.home / "is-stuck").exists, PATIENCE)
    assert not any(list(worker.home.rglob("failures.csv")) for worker in workers)
    workers[1].cut_off()
    report("all three hosts are in a trial; worker2 is cut off")
    for host in (head, workers[0]):
        (host.home / "stuck").unlink()
    wait_until((head.home / "failcast/results/mine/trials.csv").exists, 300)
    report(f"the search has ended; trials begun by host: {[trials_begun(host) for host in (head, *workers)]}")
    (workers[1].home / "stuck").unlink()
    workers[1].reconnect()

    laptop.machine.boot()
    laptop.open_tunnel()
    laptop.follow("mine")
    assert_undisturbed(head, "results/mine", MLFLOW, folder="failcast")
    report("its results are those of one process, and each trial is once in the journal and in MLflow")
    wait_for_all(laptop, [head, *workers])


def reproduce_and_fetch(laptop):
    laptop.run("ray job submit --no-wait --submission-id all -- failcast reproduce all --quick")
    assert "Logged to MLflow" in laptop.follow("all")
    laptop.run("ray rsync-down cluster.yaml '~/failcast/results/' results/")
    results = laptop.checkout / "results" / "reproduce-quick"
    assert (results / "report.html").exists()
    studies = [path.parent.name for path in results.glob("*/results.csv")]
    assert len(studies) == 5
    assert all(map(laptop.has_experiment, studies))
    report("five studies are fetched, and in MLflow")
    assert MLFLOW in laptop.run(f"failcast ui --tracking-uri {MLFLOW} --no-browser")
    laptop.run("failcast sync results")


class Laptop:
    """The machine with the checkout, and with the key to the hosts."""

    def __init__(self, machine, head, workers):
        self.machine, self.checkout = machine, machine.home / "checkout"
        machine.env["RAY_API_SERVER_ADDRESS"] = DASHBOARD
        machine.run("mkdir checkout .ssh && ssh-keygen -q -t ed25519 -N '' -f .ssh/failcast")
        self.public_key = (machine.home / ".ssh/failcast.pub").read_text()
        text = (ROOT / "cluster.yaml").read_text().replace("HEAD_ADDRESS", head.address).replace("SSH_USER", "root")
        for number, worker in enumerate(workers, 1):
            text = text.replace(f"WORKER_ADDRESS_{number}", worker.address)
        (self.checkout / "cluster.yaml").write_text(text)
        mounts = yaml.safe_load(text)["file_mounts"].values()
        subprocess.run(["cp", "-r", *mounts, self.checkout], cwd=ROOT, check=True)

    def run(self, command):
        report(f"$ {command}")
        return self.machine.run(f"cd checkout && {command}", timeout=PATIENCE)

    def open_tunnel(self):
        self.machine.start("cd checkout && ray exec cluster.yaml -p 8265 -p 5050 'sleep infinity'")
        wait_until(lambda: ":5050" in self.machine.run("ss -Hltn"))

    def follow(self, job):
        log = self.run(f"ray job logs --follow {job}")
        assert f"Job '{job}' succeeded" in log, log
        return log

    def has_experiment(self, name):
        url = f"{MLFLOW}/api/2.0/mlflow/experiments/get-by-name?experiment_name=failcast-{name}"
        return self.http_status(url) == 200

    def http_status(self, url):
        return int(self.machine.run(f"""python -c "import requests; print(requests.get('{url}').status_code)" """))


def prepare(host, public_key):
    """Make it a lab's host, with sshd. Returns the proxy that records its calls, and passes none on."""
    host.write(".ssh/authorized_keys", public_key)
    settings = {
        "PIP_CONFIG_FILE": "/dev/null",
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": f"'{WHEELS}'",
        "http_proxy": "http://127.0.0.1:3128",
        "https_proxy": "http://127.0.0.1:3128",
        # All the hosts share one machine's cores.
        "RAY_OVERRIDE_RESOURCES": """'{"CPU": 1}'""",
    }
    host.write(".bashrc", "".join(f"export {name}={value}\n" for name, value in settings.items()))
    host.run("python -m venv --without-pip failcast/venv")
    (packages,) = host.home.glob("failcast/venv/lib/*/site-packages")
    (packages / "installed.pth").write_text(sysconfig.get_path("purelib"))
    ray = Path(shutil.copy(Path(sysconfig.get_path("scripts"), "ray"), host.home / "failcast/venv/bin"))
    ray.write_text(f"#!{HOME}/failcast/venv/bin/python\n" + ray.read_text().partition("\n")[2])
    host.run("mkdir /run/sshd empty && ssh-keygen -q -t ed25519 -N '' -f .ssh/host_key")
    host.run("/usr/sbin/sshd -f /dev/null -h ~/.ssh/host_key -o StrictModes=no -o PasswordAuthentication=no")
    return host.start("python -u -m http.server --bind 127.0.0.1 --directory empty 3128")


def leftovers(host):
    time.sleep(1)
    return [line for line in host.run("ps -eo args").splitlines() if "/ray/" in line or "mlflow" in line]


def report(text):
    print(time.strftime("%H:%M:%S"), text, flush=True)
