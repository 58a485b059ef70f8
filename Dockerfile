# The image that compose.yaml runs. docs/running.md says how, and what has not been tried.
FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/portal \
    && /opt/portal/bin/pip install --no-cache-dir --constraint requirements.txt .

FROM python:3.11-slim
COPY --from=build /opt/portal /opt/portal
ENV PATH=/opt/portal/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    PSO_ENV=production \
    PSO_DATA_DIR=/srv/portal \
    WEB_CONCURRENCY=4
RUN useradd --uid 10001 --create-home --home-dir /srv/portal portal
USER 10001
WORKDIR /srv/portal
# The settings demand these, and collectstatic uses none. They do not outlive the command.
# A new volume takes its owner from the folder that it is mounted on.
RUN SECRET_KEY="$(python -c 'import secrets; print(secrets.token_hex(32))')" \
    DATABASE_URL=postgres://unused.invalid/unused \
    REDIS_URL=redis://unused.invalid \
    PSO_SITE_URL=https://unused.invalid \
    pso-portal collectstatic --noinput \
    && mkdir uploads
EXPOSE 8000
# With threads, a slow upload neither takes a whole process nor has it killed for silence.
CMD ["gunicorn", "pso_portal.wsgi", "--threads", "4", "--bind", "0.0.0.0:8000"]
