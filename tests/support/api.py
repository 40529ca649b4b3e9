"""The HTTP API of a store, in this process."""

from fastapi.testclient import TestClient

from pyranode.service.web.app import create_app
from pyranode.store.db.database import Database


def get(db, path="", **query):
    with Database(db) as store:
        client = TestClient(create_app(store, None), base_url="http://localhost")
        response = client.get(f"/api/v1/stations/roof{path}", params=query)
    assert response.status_code == 200, response.text
    return response.json()
