"""Health, readiness and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from tailwatch.api.exchange import reply, service_of
from tailwatch.api.metrics import MEDIA_TYPE
from tailwatch.store.errors import UnavailableError

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def healthz() -> Response:
    """The process is alive."""
    return reply({"status": "ok"})


@router.get("/readyz")
async def readyz(request: Request) -> Response:
    """The kernels are compiled and Redis answers."""
    service = service_of(request)
    if service.stopping:
        raise UnavailableError("the service is shutting down")
    if not service.is_compiled:
        raise UnavailableError("the service is compiling or loading its numerical code")
    await service.database.connect()
    # Reads and deletions still work on a full disk, so traffic should keep coming.
    complaint = service.disk and service.disk.complaint()
    return reply({"status": "ready"} | ({"warning": complaint} if complaint else {}))


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """The Prometheus exposition."""
    return Response(await request.app.state.metrics.scrape(), media_type=MEDIA_TYPE)
