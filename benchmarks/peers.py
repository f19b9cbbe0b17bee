"""What the service is measured against: a floor that only parses and stores, and the obvious build.

Run as `python -m benchmarks.peers PORT REDIS_URL`.
"""

import gc
import sys

import libspot
import msgspec
import numpy as np
import redis.asyncio
import uvicorn
from fastapi import FastAPI, Request
from pydantic import BaseModel

from tailwatch.formats.body import ReportBody


class Measurement(BaseModel):
    test: str
    value: float
    position: str = ""
    lower: float | None = None
    upper: float | None = None
    unit: str = ""
    serial: str = ""


class Panel(BaseModel):
    id: str
    product: str
    lot: str
    measurements: list[Measurement]


def create_app(url):
    app = FastAPI()
    store = redis.asyncio.Redis.from_url(url, socket_timeout=None)
    typed = msgspec.json.Decoder(ReportBody)
    detectors = {}

    @app.post("/floor")
    async def floor(request: Request):
        body = await request.body()
        typed.decode(body)
        await store.xadd("floor", {"body": body}, maxlen=200)
        return {"ok": True}

    @app.post("/obvious")
    async def obvious(panel: Panel):
        """One libspot watches one side, so this does half of the service's detection."""
        alarms, pipeline = [], store.pipeline(transaction=False)
        for index, item in enumerate(panel.measurements):
            key = f"obvious:{panel.product}:{item.test}:{item.position}"
            if key not in detectors:
                detectors[key] = libspot.Spot(1e-3, level=0.98, max_excess=400)
                spread = abs(item.value) * 0.05 + 1e-12
                detectors[key].fit(np.random.default_rng(index).normal(item.value, spread, 1000))
            spot = detectors[key]
            if spot.step(item.value) == libspot.ANOMALY:
                alarms.append(index)
            pipeline.hset(key, mapping={"threshold": spot.anomaly_threshold, "count": spot.n})
            pipeline.xadd(key + ":window", {"value": item.value}, maxlen=100)
        await pipeline.execute()
        return {"alarms": alarms}

    @app.get("/readyz")
    async def ready():
        return {}

    return app


if __name__ == "__main__":
    application = create_app(sys.argv[2])
    gc.freeze()
    uvicorn.run(application, port=int(sys.argv[1]), log_level="warning", timeout_keep_alive=600)
