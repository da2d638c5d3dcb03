.PHONY: run test test-slow build setup lint install dist

PREFIX ?= $(HOME)/.local

# Status 1 means that the campaign ran and found something.
run: build
	target/release/kqfuzz run --time 60 || test $$? -eq 1

test:
	@scripts/setup.sh --test
	cargo test --locked
ifdef KQFUZZ_KLEAVER
	cargo test --locked --test cli -- --ignored a_real_kleaver
endif

# The manual's commands that build and install, each in a copy of the checkout.
test-slow:
	@scripts/setup.sh --test
	cargo test --locked --test cli -- --ignored --skip a_real_kleaver --test-threads 1

build: setup
	cargo build --locked --release

install: build
	scripts/install.sh "$(DESTDIR)$(PREFIX)"

dist: build
	scripts/dist.sh

setup:
	@scripts/setup.sh

lint:
	@scripts/setup.sh --lint
	cargo fmt --all --check
	cargo check --locked --workspace
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --package kqfuzz --no-default-features -- -D warnings
	cargo clippy --locked --package kqfuzz-judge -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps
	shellcheck -x .ci/run $$(git ls-files '*.sh' ':!harness/scripts')
