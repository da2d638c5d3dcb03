name: Set up
description: Installs Rust and the solvers, from a cache where there is one
runs:
  using: composite
  steps:
    - run: rustup toolchain install 1.95 --profile default && rustup default 1.95
      shell: bash
    - uses: actions/cache@v5
      with:
        path: |
          ~/.cache/kqfuzz
          ~/.cargo/bin/cargo-fuzz
        # Only the job that fuzzes builds the second Bitwuzla, so each job keeps its own.
        key: solvers-${{ github.job }}-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles('harness/versions.env', 'scripts/setup.sh', 'scripts/build-bitwuzla.sh') }}
    - uses: Swatinem/rust-cache@v2
    - run: make setup
      shell: bash
