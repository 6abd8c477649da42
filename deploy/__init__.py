"""The Celery deployment's helpers: its init service, a way to run it without Docker, and a fault drill."""
