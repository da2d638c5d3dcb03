# Copy this to .github/workflows/. It fails a pull request only for what its base does not have.
name: kqfuzz on pull requests
on: pull_request
permissions:
  contents: read
jobs:
  fuzz:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/checkout@v7
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
      - uses: OWNER/kqfuzz@COMMIT
        with:
          build: |
            cmake -B build && cmake --build build --parallel 4
            cmake -S base -B base/build && cmake --build base/build --parallel 4
          solver: smt2:build/my-solver --incremental
          baseline: smt2:base/build/my-solver --incremental
          time: 600
          timeout-minutes: 60
