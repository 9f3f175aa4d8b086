"""The one error of this package."""

from pathlib import Path

from festo_driver.errors import GantryError


class TypesError(GantryError):
    """The ROS types cannot be provided. The message is one line and says what to do."""

    def __init__(self, message: str, log: Path | None = None) -> None:
        super().__init__(f"{message} (log: {log})" if log else message)
        self.log = log
