"""Runs a command with DATABASE_URL naming a new database on the given PostgreSQL server, and drops it afterwards."""

import os
import subprocess
import sys
from urllib.parse import urlsplit

import psycopg

server_url, *command = sys.argv[1:]
name = f"pso_empty_{os.getpid()}"
database_url = urlsplit(server_url)._replace(path=f"/{name}").geturl()

with psycopg.connect(server_url, autocommit=True) as server:
    server.execute(f"CREATE DATABASE {name}")
    try:
        status = subprocess.call(command, env=os.environ | {"DATABASE_URL": database_url})
    finally:
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")
sys.exit(status)
