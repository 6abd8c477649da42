FROM python:3.11-slim-bookworm

WORKDIR /opt/tankplan
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt ".[celery]" \
    && install -d -m 0770 -g 0 /opt/airflow

# Compose runs the image as the user who owns the depots, in group 0. That user has no entry in /etc/passwd,
# so Airflow takes its name from USER.
ENV AIRFLOW_HOME=/opt/airflow HOME=/opt/airflow USER=airflow PYTHONUNBUFFERED=1
USER 50000:0
WORKDIR /opt/airflow
CMD ["airflow", "version"]
