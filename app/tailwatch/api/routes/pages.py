"""The dashboard and the API's manual page, from the package."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
