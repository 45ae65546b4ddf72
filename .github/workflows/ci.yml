name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  make:
    name: make ${{ matrix.target }} (${{ matrix.python || '3.11' }})
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - target: lint TORCH=
          - target: test ARGS="-n auto --dist loadfile --jobs=1"
          - target: solvers
          - target: matrix TORCH= ARGS="-e wheel"
          - target: matrix TORCH= ARGS="-e py312"
            python: "3.12"
          - target: matrix TORCH= ARGS="-e py313"
            python: "3.13"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python || '3.11' }}
      - run: make ${{ matrix.target }}

  proofs:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 30
    steps:
      - run: >
          apt-get update -q && apt-get install -qy --no-install-recommends ca-certificates git make
          python3-venv coq libcoq-mathcomp-algebra-tactics libcoq-mathcomp-real-closed
      - uses: actions/checkout@v7
      - run: make proofs
