name: Nightly
on:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  shard:
    runs-on: ubuntu-24.04
    timeout-minutes: 300
    strategy:
      fail-fast: false
      matrix:
        shard: [0, 1, 2, 3]
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: make build
      # When a job is cancelled, only the step's first process gets the signal.
      - run: exec scripts/nightly.sh shard ${{ matrix.shard }} ${{ strategy.job-total }} --seed "$GITHUB_RUN_ID" --time 14400
        timeout-minutes: 250
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: shard-${{ matrix.shard }}
          path: night/shards
          overwrite: true

  fuzz:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        target: [rewriter, simplifier, solvers, round_trip, parser, lowerings]
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      # A cache cannot be changed, so each night restores the latest and saves a new one.
      - uses: actions/cache/restore@v5
        with:
          path: fuzz/corpus
          key: corpus-${{ matrix.target }}-${{ github.run_id }}
          restore-keys: corpus-${{ matrix.target }}-
      - run: scripts/nightly.sh fuzz ${{ matrix.target }} 3600
        timeout-minutes: 100
      - uses: actions/cache/save@v5
        if: always()
        with:
          path: fuzz/corpus
          key: corpus-${{ matrix.target }}-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Try what coverage found in Bitwuzla on the other solvers
        if: ${{ !cancelled() && (matrix.target == 'rewriter' || matrix.target == 'solvers') }}
        run: |
          make build
          solvers=(--solver z3 --solver cvc5@latest)
          if command -v kleaver; then solvers+=(--solver kleaver:kleaver); fi
          exec scripts/nightly.sh corpus ${{ matrix.target }} 1200 "${solvers[@]}"
        timeout-minutes: 50
      # A job that reaches its time limit is cancelled, and has not failed.
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: fuzz-${{ matrix.target }}
          path: |
            night/fuzz
            fuzz/artifacts
          if-no-files-found: ignore
          overwrite: true

  merge:
    needs: shard
    if: always()
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/setup
      - run: make build
      - uses: actions/download-artifact@v8
        with:
          pattern: shard-*
          path: night/shards
      - run: scripts/nightly.sh merge
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: report
          path: night/report
          overwrite: true
