name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      ELECTRON_SOURCE: official
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm

      - name: Install system packages (Linux)
        if: runner.os == 'Linux'
        run: |
          sudo "$(which node)" scripts/install-system.mjs electron display cpp cmake peers python tests programs
          sudo chown -R "$USER" .
          # Chromium's sandbox needs user namespaces, and GCC's sanitizers a smaller address space randomization.
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0 vm.mmap_rnd_bits=28

      - name: Install system packages (macOS)
        if: runner.os == 'macOS'
        run: brew install nlohmann-json nng cryptopp

      - name: Install system packages (Windows)
        if: runner.os == 'Windows'
        run: vcpkg install --triplet x64-windows nlohmann-json nng cryptopp

      - uses: actions/setup-python@v5
        if: runner.os != 'Linux'
        with:
          python-version: '3.12'

      - name: Install Python packages
        if: runner.os != 'Linux'
        run: python -m pip install flake8 numpy

      - name: Put MSVC on the path
        if: runner.os == 'Windows'
        uses: ilammy/msvc-dev-cmd@v1

      - name: Put vcpkg's libraries on the path
        if: runner.os == 'Windows'
        run: Add-Content $env:GITHUB_PATH "$env:VCPKG_INSTALLATION_ROOT\installed\x64-windows\bin"

      - run: npm ci
      - run: npm test
      - run: npm run test:programs
        if: runner.os == 'Linux'
