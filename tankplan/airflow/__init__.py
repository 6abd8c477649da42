"""What joins tankplan to Airflow. Every Airflow process loads the plugin, so heavy imports wait until a task runs."""

__all__: list[str] = []
