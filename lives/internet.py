"""Every HTTP request of the portal's ends here, and none leaves the process."""

import json
from collections.abc import Callable
from typing import Any
from unittest.mock import patch
from urllib.parse import parse_qsl, urlsplit

import requests
from requests.adapters import HTTPAdapter

# It is given the path and the form, and gives the status and the body.
Host = Callable[[str, dict[str, str]], tuple[int, object]]


def connect(hosts: dict[str, Host]) -> None:
    """It lasts as long as the process, which is one shard's."""

    def send(adapter: HTTPAdapter, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        url = urlsplit(str(request.url))
        status, body = hosts[url.netloc](url.path, dict(parse_qsl(str(request.body or ""))))
        response = requests.Response()
        response.status_code = status
        response._content = json.dumps(body).encode()
        response.request = request
        return response

    patch.object(HTTPAdapter, "send", send).start()
