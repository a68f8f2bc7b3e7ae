"""Asks the `mofette run` that started this suite. It reads the traces and gives every verdict."""

import json
import socket
from dataclasses import dataclass
from typing import Any


class CommandError(Exception):
    """The command refused a request, or did not answer."""


@dataclass(frozen=True)
class Failure:
    test: str
    headline: str
    details: list[str]

    def __str__(self) -> str:
        return "\n".join([f"mofette: {self.headline}", "", *self.details]).rstrip()


@dataclass(frozen=True)
class Command:
    socket_path: str

    def ask(self, question: str, **arguments: object) -> dict[str, Any]:
        """Each request has a connection of its own, so threads and forked children can ask too."""
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                # A suite may have set a default, and a large trace takes a while.
                connection.settimeout(None)
                connection.connect(self.socket_path)
                connection.sendall(json.dumps({"ask": question, **arguments}).encode() + b"\n")
                with connection.makefile("rb") as lines:
                    reply: dict[str, Any] = json.loads(lines.readline())
        except (OSError, ValueError) as error:
            raise CommandError(f"`mofette run` does not answer: {error}") from None
        if "error" in reply:
            raise CommandError(reply["error"])
        return reply
