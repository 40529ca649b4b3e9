"""The SunSpec port, read by the SunSpec Alliance's client and by plain sockets."""

import socket
import struct
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest

from pyranode.service.collector.live import LiveMinute
from pyranode.service.outlets import modbus_server
from pyranode.service.outlets.modbus_server import ModbusServer
from pyranode.service.outlets.sunspec import WeatherStations
from pyranode.store.db.database import Database
from pyranode_core import flags
from pyranode_core.dates import iso_stamp
from support import records
from support.command import pyranode
from support.outlets import planes, scan
from support.rig import NOON, station
from support.skies import broken_days
from support.sources import station_file

ROOF = station()
LIGHT = {"ghi": 800.4, "poa_global": 950.5, "dhi": 120.0, "dni": 790.0}
SERVED = {"GHI": 800, "POAI": 951, "DFI": 120, "DNI": 790, "OTI": None}
NOTHING = dict.fromkeys(SERVED)
READ_MARKER = struct.pack(">BHH", 3, 40000, 2)


class Port:
    """A server whose clock stands at the end of the minute that begins at NOON."""

    def __init__(self, stack, db, *configured, now=60 * NOON + 60):
        self.stack, self.now = stack, now
        store = stack.enter_context(Database(db, create=True))
        named = {each.name: each for each in configured}
        self.stations = WeatherStations(store, named, clock=lambda: self.now)
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.number = listener.getsockname()[1]
        self.server = stack.enter_context(ModbusServer(listener, 40000, self.stations.read))

    def show(self, site=ROOF, start=NOON, minutes=1, **values):
        values = {"time": iso_stamp(start), "flags": 0} | LIGHT | values
        self.stations.minute(LiveMinute(site.name, site, values, minutes))

    def plane(self):
        return planes(scan(self.number))[0]

    def connect(self):
        return self.stack.enter_context(socket.create_connection(("127.0.0.1", self.number), 30))


def ask(client, request, unit=1):
    client.sendall(struct.pack(">HHHB", 7, 0, len(request) + 1, unit) + request)
    transaction, protocol, length = struct.unpack(">HHH", client.recv(6, socket.MSG_WAITALL))
    answer = client.recv(length, socket.MSG_WAITALL)
    assert (transaction, protocol, answer[0]) == (7, 0, unit)
    return answer[1:]


def is_closed(client):
    with suppress(ConnectionResetError):
        return client.recv(1) == b""
    return True


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def port(stack, tmp_path):
    return Port(stack, tmp_path / "db", ROOF)


def test_the_alliances_client_finds_every_model_at_its_documented_address(stack, tmp_path):
    south, east = {"name": "south", "tilt": 30, "azimuth": 180}, {"tilt": 90, "azimuth": 90}
    plant = station(planes=[south, east | {"name": "east"}])
    port = Port(stack, tmp_path / "db", plant)
    weather = {"temp_module": 48.26, "temp_air": -3.44, "wind_speed": 4.6}
    weather = {f"measured_{role}": value for role, value in weather.items()}
    port.show(plant, poa_global_south=950.5, poa_global_east=210, poa_rear_east=77, **weather)
    models = scan(port.number)
    addresses = {number: model.model_addr for number, model in models.items()}
    assert addresses == {1: 40002, 302: 40070, 303: 40082, 307: 40085}
    assert [models[1].points[name].value for name in ("Mn", "SN", "DA")] == ["pyranode", "roof", 1]
    assert planes(models) == [SERVED, SERVED | {"POAI": 210, "OTI": 77}]
    assert models[303].temp[0].TmpBOM.cvalue == pytest.approx(48.3)
    found = {name: p.cvalue for name, p in models[307].points.items() if p.value is not None}
    assert found == {"ID": 307, "L": 11, "TmpAmb": pytest.approx(-3.4), "WndSpd": 5}


@pytest.mark.parametrize(("minutes", "fresh_s"), [(1, 300), (15, 1800)])
def test_values_are_not_implemented_at_first_and_once_stale(port, minutes, fresh_s):
    assert list(scan(port.number)) == [1, 302]
    assert port.plane() == NOTHING
    port.show(start=NOON + 1 - minutes, minutes=minutes)
    port.now += fresh_s - 1
    assert port.plane() == SERVED
    port.now += 1
    assert port.plane() == NOTHING


def test_an_old_row_is_not_served_and_does_not_displace_a_fresh_one(port, caplog):
    port.show(start=NOON - 60)
    assert port.plane() == NOTHING
    assert "ended 60 minutes ago" in caplog.text
    port.show()
    port.show(start=NOON - 60, ghi=5)
    assert port.plane() == SERVED


@pytest.mark.parametrize(
    ("values", "served"),
    [
        ({"ghi": -4.2, "dhi": None}, SERVED | {"GHI": 0, "DFI": None}),
        ({"ghi": -7999.0}, SERVED | {"GHI": None}),
        ({"flags": flags.EXCLUDED}, NOTHING),
        ({"flags": flags.INCOMPLETE}, SERVED),
    ],
)
def test_a_value_that_is_missing_or_known_to_be_wrong_is_withheld(port, values, served):
    port.show(**values)
    assert port.plane() == served


def test_a_sensor_that_fails_keeps_its_model(port):
    port.show(measured_temp_module=40.0)
    port.show()
    assert scan(port.number)[303].temp[0].TmpBOM.value is None


def test_a_restart_keeps_the_units_and_serves_the_stored_minute(stack, db):
    first, ghi = Port(stack, db, station(name="main")), broken_days(1)
    ghi = ghi[: ghi.idxmax()][-3:]
    ended = int(ghi.index[-1].timestamp()) + 60
    for site in (station(name="west"), station(name="east")):
        records.save(db, [records.description(site), *records.minutes(site, ghi)], ended)
        first.show(site)
    again = Port(stack, db, station(name="main"), now=ended)
    units = [scan(again.number, unit) for unit in (1, 2, 3)]
    assert [models[1].SN.value for models in units] == ["main", "west", "east"]
    assert planes(units[2])[0]["GHI"] == pytest.approx(ghi.iloc[-1], abs=0.55)
    assert ghi.iloc[-1] > 10


@pytest.mark.parametrize(
    ("request_", "unit", "exception", "skipped"),
    [
        (struct.pack(">BHH", 6, 40000, 0), 1, 1, 1),  # a write
        (struct.pack(">BHH", 8, 4, 0), 1, 1, 1),  # "listen only"
        (struct.pack(">BHH", 3, 40000, 126), 1, 3, 1),
        (struct.pack(">BHH", 3, 40000, 0), 1, 3, 1),
        (READ_MARKER[:3], 1, 3, 1),
        (struct.pack(">BHH", 3, 39999, 2), 1, 2, 0),
        (struct.pack(">BHH", 3, 40078, 2), 1, 2, 0),
        (READ_MARKER, 9, 11, 0),
    ],
)
def test_a_request_that_cannot_be_served_gets_its_exception(
    port, request_, unit, exception, skipped
):
    client = port.connect()
    assert ask(client, request_, unit) == bytes([request_[0] | 0x80, exception])
    assert ask(client, READ_MARKER) == b"\x03\x04SunS"
    assert port.server.skipped == skipped


def test_garbled_oversized_and_unfinished_frames_are_counted_and_hurt_no_other_client(
    port, monkeypatch, caplog
):
    monkeypatch.setattr(modbus_server, "_REST_WITHIN_S", 0.1)
    other, oversized = port.connect(), struct.pack(">HHHB", 1, 0, 255, 1) + bytes(254)
    for frame in (b"GET / HTTP/1.1\r\n\r\n", b"\x01" + READ_MARKER + b"\xeb\x8f", oversized, b"1"):
        client = port.connect()
        client.sendall(frame)
        assert is_closed(client)
    assert ask(other, READ_MARKER)[2:] == b"SunS"
    assert port.server.skipped == 4
    assert caplog.text.count("skipped") == 1


def test_a_client_that_asks_too_often_is_told_busy_until_it_slows_down(port, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(modbus_server, "time", clock)
    client = port.connect()
    answers = [ask(client, READ_MARKER) for _ in range(1003)]
    assert answers == [b"\x03\x04SunS"] * 1000 + [b"\x83\x06"] * 3
    assert port.server.skipped == 3
    assert ask(port.connect(), READ_MARKER)[2:] == b"SunS"
    clock.monotonic = lambda: 0.01
    assert [ask(client, READ_MARKER)[0] for _ in range(2)] == [0x03, 0x83]


def test_the_seventeenth_client_takes_the_place_of_the_idlest(port):
    clients = []
    for _ in range(17):
        clients.append(port.connect())
        for each in (clients[-1], clients[0]):
            assert ask(each, READ_MARKER)[2:] == b"SunS"
    assert is_closed(clients[1])


def test_options_that_cannot_work_are_refused(port, tmp_path):
    config = station_file(tmp_path, 'file = "mast.dat"')
    for options, advice in (
        (["--sunspec-port", port.number], "Choose another --sunspec-port"),
        (["--sunspec-host", "127.0.0.2"], "without --sunspec-port"),
        (["--sunspec-port", 0, "--sunspec-host", "scada"], "no IP address"),
    ):
        outcome = pyranode("collect", "--db", tmp_path / "db", "--config", config, *options)
        assert advice in outcome.refusal()
