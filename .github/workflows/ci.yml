name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # Debian, where Chromium is an ordinary package, with the oldest Node that netkit supports.
    container: node:20-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          # The package tests clone this checkout.
          fetch-depth: 0
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
