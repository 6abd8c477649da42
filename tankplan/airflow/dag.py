"""A DAG with a deadline that `airflow dags test` can run."""

from typing import Any

from airflow.sdk import DAG


class DeadlineDag(DAG):
    def test(self, *args: Any, **options: Any) -> Any:
        # Airflow 3.3.2 crashes at the end of a successful test run with a deadline. Only a scheduler enforces one.
        self.deadline = None
        return super().test(*args, **options)
