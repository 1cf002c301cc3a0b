"""An origin whose pages change, nginx as its cache, and a client that reads at random."""

import math
import os
import random
import threading
import time
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from statistics import mean

from replay import HOST, Figures, Trace, emulate, free_port, generate, poisson_times, serving, sleep_until, value_at

VALID_SECONDS = 4
CHANGES_PER_SECOND = 0.1
SEEDS = 20
"""The scenario draws its own reads, so its figures are means."""


class Origin(HTTPServer):
    """The page `/N` is the present value of item N."""

    def __init__(self, trace: Trace) -> None:
        super().__init__((HOST, 0), Page)
        self.trace, self.zero, self.fetches = trace, math.inf, 0

    def current(self, page: int) -> int:
        return value_at(self.trace.items[page], time.time() - self.zero)


class Page(BaseHTTPRequestHandler):
    server: Origin

    def do_GET(self) -> None:
        self.server.fetches += 1
        body = str(self.server.current(int(self.path[1:]))).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *arguments: object) -> None:
        """Requests are counted, not logged."""


def read(cache: HTTPConnection, page: int) -> int:
    cache.request("GET", f"/{page}")
    return int(cache.getresponse().read())


@dataclass(frozen=True)
class Case:
    name: str
    pages: int
    reads_per_second: float
    """Of each page."""
    serves_stale: bool = False

    @property
    def lifetime(self) -> float:
        """nginx keeps a page to the end of a whole second. The read that fetches the next comes an exponential time
        later, and the fraction of a second that this has passed is lost from that page's life."""
        rate = self.reads_per_second
        return VALID_SECONDS + 1 - (1 / rate - 1 / math.expm1(rate))

    def trace(self, seconds: int) -> Trace:
        return generate(self.pages, CHANGES_PER_SECOND, seconds, lambda _: 1)

    def configuration(self, folder: Path, port: int, origin_port: int) -> str:
        temporary = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        return f"""daemon off;
            {"user www-data;" if os.geteuid() == 0 else ""}
            pid {folder}/nginx.pid;
            events {{}}
            http {{
                access_log off;
                {" ".join(f"{kind}_temp_path {folder}/{kind};" for kind in temporary)}
                proxy_cache_path {folder}/cache keys_zone=pages:1m inactive=1d;
                server {{
                    listen {HOST}:{port};
                    location / {{
                        proxy_pass http://{HOST}:{origin_port};
                        proxy_cache pages;
                        proxy_cache_valid 200 {VALID_SECONDS}s;
                        {"proxy_cache_use_stale updating; proxy_cache_background_update on;" if self.serves_stale else ""}
                    }}
                }}
            }}"""

    def measure(self, trace: Trace, folder: Path) -> Figures:
        origin, port, draws = Origin(trace), free_port(), random.Random(2)
        threading.Thread(target=origin.serve_forever, daemon=True).start()
        (folder / "nginx.conf").write_text(self.configuration(folder, port, origin.server_port))
        with serving(["nginx", "-e", folder / "log", "-c", folder / "nginx.conf"], port, folder / "log"):
            cache, second = HTTPConnection(HOST, port, timeout=20), math.ceil(time.time())
            # A scenario starts with a full cache, whose pages have a whole lifetime ahead.
            sleep_until(second + 0.01)
            for page in range(self.pages):
                read(cache, page)
            origin.zero, origin.fetches = max(second + VALID_SECONDS + 1 - self.lifetime, time.time()), 0
            good = []
            for at in poisson_times(self.pages * self.reads_per_second, trace.seconds, draws):
                sleep_until(origin.zero + at)
                page = draws.randrange(self.pages)
                good.append(read(cache, page) == origin.current(page))
        origin.shutdown()
        return Figures(origin.fetches, 100 * mean(good))

    def predict(self, trace: Trace, folder: Path, binary: str) -> Figures:
        protocol = f'Cache(ttl: "{self.lifetime:.6f}s", stale_while_revalidate: "{int(self.serves_stale)}d")'
        rest = f'proxies: [(name: "nginx", wants: All(0), reads_per_second: {self.reads_per_second}, protocol: {protocol})],'
        reports = emulate(binary, folder, trace, "", rest, SEEDS)
        return Figures(
            messages=mean(report["messages"]["poll"] for report in reports),
            fidelity=mean(report["fidelity_by_reads_percent"] for report in reports),
        )
