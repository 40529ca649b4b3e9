"""`pyranode collect`."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.groups import Mounting
from pyranode.cli.common.links import Ca, Mqtt, TrustClock, broker_at, mqtt_link
from pyranode.cli.outlets import Outlets, SunspecHost, SunspecPort, WebhookFile, WebhookUrl
from pyranode.cli.serve import DEFAULT_PORT, LOOPBACK, Host, Port, serving
from pyranode.errors import PyranodeError


def collect(
    serial: Annotated[
        list[str] | None, Option(metavar="PORT", help="A port or a pyserial URL. May be repeated.")
    ] = None,
    mqtt: Mqtt = None,
    ca: Ca = None,
    db: o.Db = o.DEFAULT_DB,
    config: Annotated[
        list[Path] | None,
        Option(metavar="TOML", help="A station's file: source, planes and key. May be repeated."),
    ] = None,
    serve: Annotated[bool, Option("--serve", help="Also serve the dashboard.")] = False,
    host: Host = LOOPBACK,
    port: Port = DEFAULT_PORT,
    publish: Annotated[bool, Option(help="Put results and alerts on the broker.")] = True,
    share: Annotated[
        bool, Option("--share", help="Share the fleet with other collectors of this database.")
    ] = False,
    quiet: Annotated[bool, Option("--quiet", help="Print no line for each minute.")] = False,
    trust_clock: TrustClock = False,
    sunspec_port: SunspecPort = None,
    sunspec_host: SunspecHost = LOOPBACK,
    webhook: WebhookUrl = None,
    webhook_file: WebhookFile = None,
    *,
    mounting: Mounting,
) -> None:
    """Store what loggers and sources send, and print each live minute with its in-plane value.

    Loggers announce their own site and planes. Options change what is printed and published, not
    the store or the dashboard.
    """
    from pyranode.cli.live import print_live
    from pyranode.service.collector.link import Link
    from pyranode.service.collector.live import Live, LiveMinute
    from pyranode.service.collector.publisher import Publisher
    from pyranode.service.collector.serial_link import SerialLink
    from pyranode.service.collector.service import PATIENCE_S, Collector, relax_garbage_collection
    from pyranode.service.collector.team import Team
    from pyranode.service.collector.upkeep import Upkeep
    from pyranode.service.sources.kinds import sources_of
    from pyranode.station.checked import checked
    from pyranode.station.config import load_station
    from pyranode.station.overrides import Overrides
    from pyranode.station.site import Plane, Plant

    broker = None if mqtt is None else mqtt_link(mqtt, ca, shared=share, publishes=publish)
    links: list[Link] = [*map(SerialLink, serial or []), *filter(None, [broker])]
    stations = list(map(load_station, config or []))
    sources = sources_of(stations, None if mqtt is None else broker_at(mqtt), ca)
    if not (links or sources):
        raise PyranodeError(
            "There is nothing to collect from. Give --serial PORT or --mqtt URL, or the --config "
            "of a station with a [source]."
        )
    needs = {
        "--ca": (ca, broker, "--mqtt URL"),
        "--share": (share, broker, "--mqtt URL"),
        "--host": (host != LOOPBACK, serve, "--serve"),
        "--port": (port != DEFAULT_PORT, serve, "--serve"),
    }
    for flag, (given, served, other) in needs.items():
        if given and not served:
            raise PyranodeError(f"{flag} does nothing without {other}. Add that, or leave it out.")
    plane = mounting.given
    checked(Plane, {"tilt": 0, "azimuth": 0} | plane, o.flag_of)
    configured = {station.name: station for station in stations}
    keys = {name: station.key for name, station in configured.items() if station.key}

    def adjust(station: str, plant: Plant) -> Plant:
        return Overrides(configured.get(station), {}, plane, o.flag_of).applied_to(plant)

    for station in configured.values():
        for warning in (station if station.source else adjust(station.name, station)).warnings():
            say(warning)
    publisher = Publisher(broker) if broker and publish else None
    outlets = Outlets(sunspec_port, sunspec_host, webhook, webhook_file, share)

    def show(minute: LiveMinute) -> None:
        outlets.minute(minute)
        if publisher:
            publisher.minute(minute)
        if not quiet:
            print_live(minute)

    with ExitStack() as stack:
        store = stack.enter_context(o.open_store(db, create=True))
        stack.enter_context(outlets.running(store, configured, adjust))
        upkeep = Upkeep(store.with_patience(PATIENCE_S), publisher, adjust, outlets.listeners)
        team = Team(store) if share else None
        collector = Collector(
            store,
            links,
            Live(store, show, adjust),
            keys=keys,
            upkeep=upkeep,
            team=team,
            sources=sources,
            trust_clock=trust_clock,
        )
        address = stack.enter_context(serving(store, host, port)) if serve else None
        stack.enter_context(collector)
        relax_garbage_collection()
        with suppress(KeyboardInterrupt):
            origins = " and ".join(map(str, [*links, *sources]))
            say(f"Collecting from {origins} into {store.name}. Ctrl-C stops.")
            if address:
                say(f"Dashboard: {address}")
            if broker:
                broker.warn_unless_heard()
            while True:
                collector.step()
    say(f"Stopped. Skipped {collector.skipped} garbled messages.")
    if collector.lost:
        raise Exit(1)
