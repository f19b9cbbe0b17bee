"""Puts the service, its routes and its background work together."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from tailwatch.api import openapi
from tailwatch.api.access import Access
from tailwatch.api.gate import Gate
from tailwatch.api.influx import in_its_words
from tailwatch.api.metrics import Metrics
from tailwatch.api.problems import explain
from tailwatch.api.routes import (
    alarms,
    archive,
    courses,
    diagnosis,
    events,
    faults,
    history,
    incidents,
    influx,
    measurements,
    monitors,
    operations,
    pages,
    parts,
    reading,
    screening,
    search,
    sources,
    streams,
    values,
)
from tailwatch.api.shortcut import Shortcut
from tailwatch.installation import VERSION
from tailwatch.service import background
from tailwatch.service.service import Service

_DESCRIPTION = (
    "Streaming extreme-value anomaly detection. A 2xx means that the report and its alarms are in"
    " Redis. Errors are RFC 9457 problem documents."
)


def create_app(service: Service, access: Access) -> FastAPI:
    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with background.running(service):
            yield

    async def on_error(request: Request, error: Exception) -> Response:
        return in_its_words(request.scope["path"], explain(error))

    app = FastAPI(
        title="Tailwatch",
        version=VERSION,
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            404: pages.nothing_here,
            HTTPException: on_error,
            RequestValidationError: on_error,
        },
    )
    app.state.service, app.state.metrics = service, Metrics(service)
    app.state.listeners = app.state.exports = 0
    app.state.screening = asyncio.Lock()
    for module in (
        measurements,
        influx,
        reading,
        sources,
        streams,
        alarms,
        faults,
        incidents,
        parts,
        screening,
        history,
        values,
        archive,
        courses,
        search,
        diagnosis,
        monitors,
        events,
        operations,
        pages,
    ):
        app.include_router(module.router)
    app.add_middleware(Shortcut)
    app.add_middleware(Gate, config=service.config, access=access, metrics=app.state.metrics)
    app.openapi = functools.cache(lambda: openapi.document(app))  # type: ignore[method-assign]
    return app
