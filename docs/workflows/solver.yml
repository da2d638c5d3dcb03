# Copy this to .github/workflows/. Put in where your kqfuzz is, and how your solver is built and started.
name: kqfuzz
on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  fuzz:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v7
      - uses: OWNER/kqfuzz@COMMIT
        with:
          build: cmake -B build && cmake --build build --parallel 4
          solver: smt2:build/my-solver --incremental
          time: 3600
          timeout-minutes: 180
