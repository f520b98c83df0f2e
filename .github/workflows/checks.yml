name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-latest, macos-latest]
    env:
      NUMBA_CACHE_DIR: ${{ github.workspace }}/out/kernels
    steps:
      # Stored outputs are recognised by their bytes.
      - name: Keep line endings as they are committed
        if: runner.os == 'Windows'
        run: git config --global core.autocrlf false

      - uses: actions/checkout@v5
        with:
          persist-credentials: false

      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: pyproject.toml

      # Kernels are keyed by their source, so an older cache serves the modules that are unchanged.
      - name: Cache the compiled kernels
        uses: actions/cache@v4
        with:
          path: out/kernels
          key: kernels-${{ matrix.os }}-${{ hashFiles('pyproject.toml', 'mepgeo/**/*.py') }}
          restore-keys: kernels-${{ matrix.os }}-

      - name: Lint and test, with QGIS
        if: runner.os == 'Linux'
        run: .ci/run

      # The Makefile assumes a POSIX virtual environment, so these steps do without it.
      - name: Install
        if: runner.os != 'Linux'
        timeout-minutes: 15
        run: python -m pip install --editable ".[dev]"

      - name: Test, without QGIS
        if: runner.os != 'Linux'
        run: python -m pytest -n auto --maxprocesses 4 --dist worksteal --ignore tests/qgis_plugin
