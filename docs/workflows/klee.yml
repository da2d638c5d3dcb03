# Copy this to .github/workflows/ in KLEE's repository. Put in where your kqfuzz is.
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
          build: |
            sudo apt-get update
            sudo apt-get install --yes llvm-16-dev clang-16 libz3-dev libsqlite3-dev
            cmake -G Ninja -B build -DCMAKE_BUILD_TYPE=Release -DENABLE_KLEE_ASSERTS=ON -DENABLE_SOLVER_Z3=ON \
              -DLLVM_DIR=/usr/lib/llvm-16/lib/cmake/llvm -DLLVMCC=/usr/bin/clang-16 -DLLVMCXX=/usr/bin/clang++-16 \
              -DENABLE_TCMALLOC=OFF -DENABLE_UNIT_TESTS=OFF -DENABLE_SYSTEM_TESTS=OFF -DENABLE_DOCS=OFF
            ninja -C build kleaver
          solver: kleaver:build/bin/kleaver
          time: 3600
          timeout-minutes: 180
