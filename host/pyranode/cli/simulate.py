"""`pyranode simulate`."""

import os
import shlex
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from pyranode.cli.common.console import printable, say
from pyranode.cli.common.links import Ca, broker_at, mqtt_link
from pyranode.errors import PyranodeError

if TYPE_CHECKING:
    from pyranode.board.simulator.trial import Trial
    from pyranode.station.broker import Broker

_OWN_BROKER = "local"


def simulate(
    config: Annotated[
        Path | None, Option(metavar="TOML", help="A station file, for its site and planes.")
    ] = None,
    mqtt: Annotated[
        str | None,
        Option(
            metavar="URL",
            help=f"A broker for the logger to use, or '{_OWN_BROKER}' to have one started. "
            "The password is read from PYRANODE_MQTT_PASSWORD.",
        ),
    ] = None,
    ca: Ca = None,
    file: Annotated[
        Path | None,
        Option(metavar="F.dat", help="Only write a made-up month of another maker's logger."),
    ] = None,
) -> None:
    """Run a simulated logger to try collect, status and push on, and print what to type."""
    if file:
        return _write_sample(file, alone=not (config or mqtt or ca))
    from pyranode.board.simulator import trial as trials
    from pyranode.station.config import load_station

    like = load_station(config) if config else trials.morning_site(time.time())
    if like.channels:
        like.check_for_logger()
    broker = _reachable(None if mqtt == _OWN_BROKER else mqtt, ca)
    if left_out := [role for role in like.channels if role not in trials.ROLES]:
        say(f"Not simulated: {', '.join(left_out)}.")
    say(f"Logging the last {trials.EARLIER_MINUTES // 60} hours, for a collector to catch up on.")
    with (
        suppress(KeyboardInterrupt),
        trials.running_trial(like, broker, ca, own_broker=mqtt == _OWN_BROKER) as trial,
    ):
        print(printable(_instructions(trial, ca)), flush=True)
        while time.time() < 60 * trial.last_minute:
            trial.logger.check()
            time.sleep(0.5)
        say(f"The simulated sky ends after {trials.DAYS} days.")
    say("Stopped.")


def _write_sample(file: Path, alone: bool) -> None:
    from pyranode.board.simulator.sample_file import DESCRIPTION, write_sample

    if not alone:
        raise PyranodeError("--file takes no other option. Leave those out.")
    if file.exists():
        raise PyranodeError(f"{file}: exists, and may hold measurements. Give another name.")
    write_sample(file)
    say(f"Wrote {file}: {DESCRIPTION}")


def _reachable(url: str | None, ca: Path | None) -> "Broker | None":
    """Return the broker at `url`, after a trial connection: the logger could not say why not."""
    from pyranode.service.collector.dialogue import Dialogue

    if url is None:
        if ca:
            raise PyranodeError("--ca does nothing without --mqtt URL. Add that, or leave it out.")
        return None
    if (broker := broker_at(url)).tls and not ca:
        raise PyranodeError(f"{broker}: a logger knows no CA by itself. Give it with --ca.")
    with Dialogue(mqtt_link(url, ca), None):
        return broker


def _instructions(trial: "Trial", ca: Path | None) -> str:
    def command(*words: object) -> str:
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        return "  " + join(["pyranode", *map(str, words)])

    station, cable = trial.station, ["--serial", trial.logger.port]
    link = ["--mqtt", trial.url, *(["--ca", ca.absolute()] if ca else [])] if trial.url else cable
    db, config = ["--db", trial.folder / "sim.db"], ["--config", trial.folder / "station.toml"]
    login = station.mqtt and station.mqtt.password
    lines = [
        f"{station.name} is logging a simulated sky at {station.latitude:g}°, "
        f"{station.longitude:g}°, in real time, on {trial.logger.interpreter.name}.",
        *(["Set PYRANODE_MQTT_PASSWORD in the terminals where you type these."] if login else []),
        "\nIn another terminal, collect its minutes and serve the dashboard:",
        command("collect", *link, *db, "--serve"),
        "\nIn a third, see its health as stored:",
        command("status", *db),
        "\nAsk it directly, and give it a new sensitivity:"
        if trial.url
        else "\nStop collect, which holds the port. Then ask it, and give it a new sensitivity:",
        command("status", *cable),
        command("push", "--sensitivity", 10.5, *link, *config, *db),
        f"\nCtrl-C stops the logger, and deletes {trial.folder}.",
    ]
    return "\n".join(lines)
