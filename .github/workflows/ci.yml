name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  all-checks:
    runs-on: ubuntu-latest
    # .ci/run installs Debian packages, and starts Slurm, as root.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Install what .ci/run starts from
        run: |
          git config --global --add safe.directory "$PWD"
          rustup component add clippy rustfmt
          .ci/install python3 python3-venv
      - run: .ci/run
