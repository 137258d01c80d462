FROM python:3.11-slim-bookworm

# For `isohyet backup` and `restore`; its version matches the database in docker-compose.yml.
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-client-15 libexpat1 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /src/
COPY service /src/service
COPY workers /src/workers
COPY sql /src/sql
COPY migrations /src/migrations
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src && rm -rf /src

RUN useradd --create-home isohyet
USER isohyet
WORKDIR /home/isohyet
ENTRYPOINT ["isohyet"]
CMD ["worker"]
