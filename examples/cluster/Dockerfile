# The image of kuberay.yaml. From the checkout's top folder:
#   docker build -f examples/cluster/Dockerfile -t YOUR_REGISTRY/failcast .
FROM python:3.11-slim

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY core /source/core
COPY search /source/search
COPY experiments /source/experiments
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source

RUN useradd --create-home --uid 1000 failcast
USER 1000
ENV HOME=/home/failcast
WORKDIR /home/failcast
# Without this file the head asks cloud metadata addresses where it is.
RUN echo '{}' >ray_bootstrap_config.yaml

# As in cluster/settings.env.
ENV RAY_AUTH_MODE=token
ENV RAY_USAGE_STATS_ENABLED=0
ENV RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
ENV MLFLOW_DISABLE_TELEMETRY=true
ENV MLFLOW_TRACKING_URI=http://127.0.0.1:5050
